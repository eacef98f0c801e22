"""Identification from a free decay on a spring."""
