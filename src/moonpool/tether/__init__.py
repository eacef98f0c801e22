"""Statics and dynamics of an underwater cable. See docs/tether.md."""

from moonpool.tether.conditions import Clamp, Coupling, mobility
from moonpool.tether.line import Response, Tether
from moonpool.tether.model import read_model, start

__all__ = ["Clamp", "Coupling", "Response", "Tether", "mobility", "read_model", "start"]
