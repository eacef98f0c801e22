"""Positioning by ship and winch. In the plane, east is real and north is imaginary."""
