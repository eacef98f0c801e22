"""Positioning through a long cable, by ship and winch. See docs/deep.md.

A point or a vector in the horizontal plane is a complex number: east is real, north imaginary.
"""
