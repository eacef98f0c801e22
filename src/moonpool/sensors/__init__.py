"""One module for each kind of sensor, which registers itself."""
