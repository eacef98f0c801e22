"""Navigation, control and simulation for tethered underwater vehicles."""

__version__ = "0.2.0"
