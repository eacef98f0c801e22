"""Coefficients from measured motion."""
