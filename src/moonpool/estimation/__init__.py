"""State estimation. Each estimator is a module here that registers itself."""
