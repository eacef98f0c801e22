"""A file for each device, with its settings, codec, driver and emulator."""
