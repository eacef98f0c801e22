"""The autopilot of a vehicle that flies on fins."""
