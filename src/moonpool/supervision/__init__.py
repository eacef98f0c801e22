"""Modes, arming and failsafes."""
