"""From a wrench to thruster commands, under the supervisor's lease."""
