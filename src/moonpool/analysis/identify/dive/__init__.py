"""Identification from the bag of a dive."""
