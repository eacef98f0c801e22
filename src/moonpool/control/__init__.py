"""From a state estimate and orders to thruster commands."""
