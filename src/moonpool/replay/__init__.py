"""Running the stack again on a recording."""
