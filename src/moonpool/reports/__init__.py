"""What a run's bag gives: its track, figures, verdict and report."""
