"""Serial devices: codecs, drivers, emulators and ports. `table` lists every kind."""
