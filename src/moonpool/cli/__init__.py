"""The `moonpool` program: one module for each command."""
