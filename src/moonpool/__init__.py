"""Navigation, control and simulation for tethered underwater vehicles."""

__version__ = "0.1.0"
