"""The simulated truth: vehicle, sensors and sea. Nothing on board imports this."""
