"""Notice a DVL that is read with its y and z reversed. Every figure here is assumed."""

import math

from moonpool import frames, topics
from moonpool.config.vehicle import Vehicle
from moonpool.physics.propulsion import authority
from moonpool.signals import Attitude, Depth, Health, Level, Signal, Thrust, Velocity, to_ns, to_s

_STEP_M = 0.1
_LONGEST_STEP_S, _LONGEST_GAP_S = 10.0, 2.0
_STEPS = 4
"""So many more steps must disagree than not."""
_HARD, _AGAINST_MPS, _AGAINST_NS = 0.4, 0.3, to_ns(1.0)
"""This share of full sway thrust should soon slow any such speed against it."""
_HARDEST = 0.8
_SHOWN_NS = to_ns(30.0)
_NAME = "velocity axes"
_FIX = "Most DVL drivers send forward-right-down. Correct topics.velocity.axes, or its device's."
_WRONG = "the velocity sensor says up when the depth sensor says down, so its axes are wrong."
_DOUBTED = (
    "the velocity sensor says that the vehicle gathers way against its sway thrust. Unless "
    "something drags it, its axes are wrong."
)


class AxesCheck:
    """Compares vertical movement with the depth sensor and, until that settles it, sideways
    movement with the thrust. It can tell nothing until the vehicle moves.
    """

    def __init__(self, vehicle: Vehicle) -> None:
        self.is_wrong: bool | None = None
        self.was_right = False
        """Whether the depth has ever borne the axes out. They do not change during a dive."""
        self.runs_away = False
        """Whether the vehicle seems now to gather way against nearly all of its sway thrust."""
        self._sways = {t.name: t.direction[1] / math.hypot(*t.direction) for t in vehicle.thrusters}
        self._full_n = authority(vehicle)[1] or math.inf
        self._sway_n = 0.0
        self._against: tuple[int, float] | None = None
        self._doubted_until_ns = 0
        self._turn = frames.rotation((0.0, 0.0, 0.0, 1.0))
        self._depth: Depth | None = None
        self._start: Depth | None = None
        self._velocity_ns, self._risen_m = 0, 0.0
        self._opposed = self._agreed = 0

    def take(self, signal: Signal) -> None:
        """Take any signal."""
        if isinstance(signal, Depth):
            self._depth = signal
        elif isinstance(signal, Attitude) and frames.is_rotation(signal.orientation):
            self._turn = frames.rotation(signal.orientation)
        elif isinstance(signal, Thrust):
            forces = zip(signal.names, signal.force_n, strict=False)
            self._sway_n = sum(self._sways.get(name, 0.0) * force for name, force in forces)
        elif isinstance(signal, Velocity):
            self._sway(signal)
            if self._depth:
                self._move(signal, self._depth)

    def health(self, now_ns: int) -> Health | None:
        """The verdict, once there is one."""
        if self.is_wrong:
            return Health(now_ns, _NAME, Level.WARN, f"{_WRONG} {_FIX}", (topics.BLOCKS_ARMING,))
        if self.is_wrong is not None:
            return Health(now_ns, _NAME, Level.OK, "agrees with the depth")
        if now_ns < self._doubted_until_ns:
            return Health(now_ns, _NAME, Level.WARN, f"{_DOUBTED} {_FIX}")
        return Health(now_ns, _NAME, Level.OK, "not proved") if self._doubted_until_ns else None

    def _sway(self, velocity: Velocity) -> None:
        self.runs_away = False
        against_mps = -velocity.velocity_mps[1] * math.copysign(1, self._sway_n)
        if abs(self._sway_n) < _HARD * self._full_n or against_mps < _AGAINST_MPS:
            self._against = None
        elif self._against is None:
            self._against = velocity.stamp_ns, against_mps
        elif velocity.stamp_ns - self._against[0] >= _AGAINST_NS and against_mps > self._against[1]:
            self._doubted_until_ns = velocity.stamp_ns + _SHOWN_NS
            self.runs_away = abs(self._sway_n) >= _HARDEST * self._full_n

    def _move(self, velocity: Velocity, depth: Depth) -> None:
        dt, self._velocity_ns = to_s(velocity.stamp_ns - self._velocity_ns), velocity.stamp_ns
        start = self._start
        if start and 0 <= dt < _LONGEST_GAP_S:
            self._risen_m += dt * frames.to_world(self._turn, velocity.velocity_mps)[2]
            gauged_m = depth.z_m - start.z_m
            if max(abs(gauged_m), abs(self._risen_m)) >= _STEP_M:
                self._judge(self._risen_m / gauged_m if gauged_m else 0.0)
            elif to_s(velocity.stamp_ns - start.stamp_ns) < _LONGEST_STEP_S:
                return
        self._start, self._risen_m = depth, 0.0

    def _judge(self, ratio: float) -> None:
        """Waves move one sensor more than the other, so only steps of like size count."""
        self._opposed = min(max(self._opposed + (1 if -2 < ratio < -0.5 else -1), 0), _STEPS)
        self._agreed = min(max(self._agreed + (1 if 0.5 < ratio < 2 else -1), 0), _STEPS)
        if _STEPS in (self._opposed, self._agreed):
            self.is_wrong = self._opposed == _STEPS
            self.was_right |= not self.is_wrong
