"""Trials on real ports, and the decoding of captures."""
