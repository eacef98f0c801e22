"""What a cable has been through: slack, snap, and more than its ratings allow."""

import math

import numpy as np
from numpy.typing import NDArray

from moonpool.frames import GRAVITY_MPS2
from moonpool.tether import Tether

SNAP_WITHIN_S = 1.0
SNAP_G = 0.5
"""A snap takes a segment, within that time, past this share of the vehicle's weight in air, from
under a tenth of that. All are assumed."""


class CableWatch:
    """Looks at the cable after every step."""

    def __init__(self, cable: Tether, vehicle_kg: float) -> None:
        self._cable = cable
        self._snap_n = SNAP_G * GRAVITY_MPS2 * vehicle_kg
        self._loose_n = 0.1 * self._snap_n
        self._loose_at_s = np.full(0, -math.inf)
        self._last_loose_s = -math.inf
        self._found: dict[str, str] = {}

    def look(self, time_s: float) -> None:
        """Note slack and snap."""
        tensions = self._cable.tensions_n
        if time_s - self._last_loose_s <= SNAP_WITHIN_S:
            self._look_for_snap(time_s, tensions[: len(self._loose_at_s)])
        if tensions.min() > self._loose_n:
            return
        if len(tensions) > len(self._loose_at_s):
            self._loose_at_s = np.append(self._loose_at_s, np.full(len(tensions), -math.inf))
        self._loose_at_s[: len(tensions)][tensions <= self._loose_n] = self._last_loose_s = time_s
        if "slack" not in self._found and (slack := self._cable.slack).any():
            self._found["slack"] = f"the cable first went slack {self._at(time_s, slack.argmax())}"

    def warnings(self) -> dict[str, str]:
        """The worst so far of each kind."""
        rated = {
            "working load" if "working load" in text else "bend radius": text
            for text in self._cable.warnings()
        }
        return self._found | rated

    def _look_for_snap(self, time_s: float, tensions: NDArray[np.float64]) -> None:
        tensions = tensions * (time_s - self._loose_at_s[: len(tensions)] <= SNAP_WITHIN_S)
        if (worst_n := float(tensions.max())) > self._snap_n:
            self._snap_n, where = worst_n, self._at(time_s, tensions.argmax())
            self._found["snap"] = f"the cable snapped taut with {worst_n:.4g} N {where}"

    def _at(self, time_s: float, segment: np.intp) -> str:
        return f"at t = {time_s:.6g} s, {self._cable.arcs_m[segment]:.4g} m from the far end"
