"""Ports, pseudo-terminals, framing and device clocks."""
