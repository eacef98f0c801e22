"""References: routes, speed profiles and survey lanes."""
