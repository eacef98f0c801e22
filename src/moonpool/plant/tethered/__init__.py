"""The simulated cable, and the ship, winch or drone at its top."""
