"""One module for each control law, which registers itself."""
