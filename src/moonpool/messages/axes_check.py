"""Notice a DVL whose z is read the wrong way up, by comparing it with the depth sensor."""

from moonpool import frames
from moonpool.signals import Attitude, Depth, Health, Level, Signal, Velocity, to_s

_STEP_M = 0.1
_LONGEST_STEP_S, _LONGEST_GAP_S = 10.0, 2.0
_STEPS = 4
"""So many more steps must disagree than not. All of these are assumed."""
_FIX = (
    "the velocity sensor says up when the depth sensor says down, so its axes are wrong. DVL "
    "drivers mostly send forward-right-down: correct topics.velocity.axes, or the device's axes."
)


class AxesCheck:
    """Compares each step of vertical movement. It can tell nothing until the vehicle moves."""

    def __init__(self) -> None:
        self.is_wrong: bool | None = None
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
        elif isinstance(signal, Velocity) and self._depth:
            self._move(signal, self._depth)

    def health(self, now_ns: int) -> Health | None:
        """The verdict, once there is one."""
        if self.is_wrong is None:
            return None
        level, message = (
            (Level.WARN, _FIX) if self.is_wrong else (Level.OK, "agrees with the depth")
        )
        return Health(now_ns, "velocity axes", level, message)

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
