"""A scenario over seeds and ranges of its settings."""
