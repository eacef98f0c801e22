"""One module for each law of the ship, which registers itself."""
