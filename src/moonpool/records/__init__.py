"""What a run leaves behind: bags, tracks and reports."""
