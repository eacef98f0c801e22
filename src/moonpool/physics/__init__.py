"""Equations of motion that the plant and the on-board models share."""
