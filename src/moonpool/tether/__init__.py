"""Statics and dynamics of an underwater cable. See docs/tether.md."""

from moonpool.tether.line import Clamp, Coupling, Response, Tether, mobility
from moonpool.tether.model import read_model, start

__all__ = ["Clamp", "Coupling", "Response", "Tether", "mobility", "read_model", "start"]
