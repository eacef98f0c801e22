"""A track from logged ranges."""
