"""Identification of a cable's reduced models."""
