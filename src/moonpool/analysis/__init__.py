"""Numbers from logs and from many runs: tracks, nets and coefficients."""
