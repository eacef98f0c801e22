"""The base classes of drivers and emulators."""
