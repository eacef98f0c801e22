"""From measurements to a state estimate."""
