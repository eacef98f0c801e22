"""Last-resort monitors. They watch what the vehicle does, and rest on no diagnosis of why."""

import math

from moonpool.config.safety import Safety
from moonpool.config.vehicle import Vehicle
from moonpool.frames import angles, wrap
from moonpool.signals import State, Vector, to_ns
from moonpool.supervision.debounce import Debounce

# All assumed.
_DEPTH_SHARE = 2 / 3
_SPIN_RAD = math.radians(120)
_STEP_M, _STEP_RAD = 1.0, math.radians(30)
"""A reference that moves further than this between two ticks has stepped."""
_SWING_RAD, _SWING_SHARE = math.radians(30), 1 / 3
"""From peak to trough. A distance is a share of `max_error_m`."""
_SWING_NS = to_ns(3.0)
"""A slower swing may be the swell's."""
_SWINGS = 8


class Excursion:
    """An error that is too large. After a step of the reference, only its growth counts."""

    def __init__(self, persist_s: float) -> None:
        self._debounce, self._allowed = Debounce(persist_s), 0.0

    def update(self, error: float, limit: float, stepped: bool, now_ns: int) -> bool:
        """Whether it has been over the limit for long enough."""
        self._allowed = error if stepped else min(self._allowed, error)
        return self._debounce.update(error > self._allowed + limit, now_ns)


class Swings:
    """Counts the large, quick swings of a value that follow each other."""

    def __init__(self) -> None:
        self._peak, self._sense = 0.0, 1.0
        self._count = self._turned_ns = 0

    def update(self, value: float, size: float, now_ns: int) -> bool:
        """Whether they amount to a sustained oscillation."""
        if now_ns - self._turned_ns > _SWING_NS:
            self._count = 0
        back = (self._peak - value) * self._sense
        if back > size:
            self._sense, self._count, self._turned_ns = -self._sense, self._count + 1, now_ns
        if not 0 <= back <= size:
            self._peak = value
        return self._count >= _SWINGS


class Monitors:
    """Made anew whenever the automatic loops take over, since the reference starts afresh then."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle = vehicle
        self._station, self._depth, self._spin = Excursion(0.7), Excursion(0.3), Excursion(0.0)
        self._swings = {name: Swings() for name in ("roll", "pitch", "heading", "depth")}
        self._before: tuple[Vector, float] | None = None
        self._twist_rad = 0.0
        """The heading's error, not wrapped."""
        self.faults: dict[str, str] = {}

    def update(self, estimate: State, reference: State, safety: Safety, now_ns: int) -> None:
        """Take an estimate, and the reference of the same instant."""
        axes, limit_m = self._vehicle.axes, safety.off_station_m(self._vehicle)
        roll, pitch, yaw = angles(estimate.orientation)
        here, wanted = estimate.position_m, reference.position_m
        _, _, wanted_yaw = angles(reference.orientation)
        across, down, around = self._steps(wanted, wanted_yaw)
        turn = wrap(yaw - wanted_yaw)
        self._twist_rad = turn if around else self._twist_rad + wrap(turn - self._twist_rad)
        off_m, up_m = math.dist(here[:2], wanted[:2]), here[2] - wanted[2]
        found = self.faults = {}
        if "surge" in axes and self._station.update(off_m, limit_m, across, now_ns):
            found["off_station"] = f"more than {limit_m:.3g} m from the reference"
        depth_m = _DEPTH_SHARE * limit_m
        if "heave" in axes and self._depth.update(abs(up_m), depth_m, down, now_ns):
            side = "above" if up_m > 0 else "below"
            found["off_depth"] = f"more than {depth_m:.3g} m {side} the reference"
        if "yaw" in axes and self._spin.update(abs(self._twist_rad), _SPIN_RAD, around, now_ns):
            found["spinning"] = "spinning away from the heading"
        if axes or self._vehicle.autopilot:
            values = roll, pitch, self._twist_rad, up_m
            sizes = _SWING_RAD, _SWING_RAD, _SWING_RAD, _SWING_SHARE * limit_m
            for (name, swings), value, size in zip(
                self._swings.items(), values, sizes, strict=True
            ):
                if swings.update(value, size, now_ns):
                    found["oscillation"] = f"a sustained oscillation in {name}"

    def _steps(self, wanted: Vector, wanted_yaw: float) -> tuple[bool, bool, bool]:
        """Whether the reference has stepped in place, in depth and in heading.

        Each excuses only its own error. While the place is not held, it follows every jump of the
        estimate.
        """
        before, self._before = self._before, (wanted, wanted_yaw)
        if before is None:
            return True, True, True
        place, yaw = before
        return (
            math.dist(wanted[:2], place[:2]) > _STEP_M,
            abs(wanted[2] - place[2]) > _STEP_M,
            abs(wrap(wanted_yaw - yaw)) > _STEP_RAD,
        )
