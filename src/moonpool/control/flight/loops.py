"""PID loops on depth, roll, pitch, heading and speed, mixed into fin angles and a throttle."""

import math

from moonpool.config.flight import PROPELLER, Autopilot, Loop, most_deg
from moonpool.config.vehicle import Vehicle
from moonpool.frames import clip
from moonpool.guidance.flight import Errors


class Pid:
    """Its integral stops while the output is at a limit that the error pushes it against."""

    def __init__(self, gains: Loop, low: float, high: float) -> None:
        self._gains, self._limits = gains, (low, high)
        self._integral = clip(gains.trim, low, high)

    def output(self, error: float, rate: float, dt: float) -> float:
        """Take a step."""
        wanted = self._gains.kp * error + self._gains.kd * rate + self._integral
        given = clip(wanted, *self._limits)
        if (wanted - given) * error <= 0:
            self._integral = clip(self._integral + self._gains.ki * error * dt, *self._limits)
        return given


class Loops:
    """One vehicle's. No loop asks a fin for more than its stall angle."""

    def __init__(self, vehicle: Vehicle, settings: Autopilot) -> None:
        self._fins = [(f.name, f.senses, f.limit_deg) for f in vehicle.fins if f.controls]
        self._pids: dict[str, Pid] = {}
        for role, gains in settings.loops.items():
            most = most_deg(vehicle.fins, role)
            self._pids[role] = Pid(gains, -most, most)
        if settings.speed:
            self._pids["speed"] = Pid(settings.speed, 0.0, 1.0)
        self.neutral = dict.fromkeys((name for name, _, _ in self._fins), 0.0)
        self.neutral.update({PROPELLER: 0.0} if settings.speed else {})

    def command(self, errors: Errors, dt: float) -> dict[str, float]:
        """Each fin's angle in radians, and the propeller's throttle."""
        outputs = {name: pid.output(*errors[name], dt) for name, pid in self._pids.items()}
        command = {
            name: math.radians(
                clip(sum(sense * outputs[role] for role, sense in senses.items()), -most, most)
            )
            for name, senses, most in self._fins
        }
        return command | ({PROPELLER: outputs["speed"]} if "speed" in outputs else {})
