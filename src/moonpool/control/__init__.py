"""Control loops: for hovering, for flight on fins, and for the ship and winch."""
