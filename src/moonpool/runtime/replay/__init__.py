"""A recording as the stack's input, and the proof that it is reproduced."""
