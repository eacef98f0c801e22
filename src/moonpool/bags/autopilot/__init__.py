"""ArduSub's logs: a station's `.tlog`, and the autopilot's own `.BIN`."""
