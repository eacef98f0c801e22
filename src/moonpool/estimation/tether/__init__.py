"""The tether estimator. See docs/tether-estimator.md."""
