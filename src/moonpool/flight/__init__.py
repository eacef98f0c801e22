"""On board a vehicle that flies on fins: navigation, the route, and the autopilot."""
