"""A PID on each axis, with conditional integration against wind-up (Åström and Hägglund 1995).

    force = m (kp e + kd de/dt + ∫ ki e dt) + feed-forward

e is the reference less the estimate, and m the mass with its added mass. The integral holds a
force, so a change of ki while running causes no step.
"""

from moonpool.components import register
from moonpool.control.hover.feed_forward import FeedForward, starting_trim
from moonpool.control.hover.law import HoverLaw, Law, LawSetup, Situation
from moonpool.frames import clip, to_body, to_world
from moonpool.physics.propulsion import authority
from moonpool.signals import Numbers


class Pid(HoverLaw):
    """The integral of force is kept in the world frame, since a current does not turn."""

    def __init__(self, setup: LawSetup) -> None:
        super().__init__(setup)
        self._model, self._full = FeedForward(setup.vehicle), authority(setup.vehicle)
        self._integral: Numbers | None = None

    def wrench(self, now: Situation) -> list[float]:
        kept = self._integral
        trim = [*to_body(now.turn, kept[:3]), *kept[3:]] if kept else list(starting_trim(now))
        forward, velocity, wrench = self._model.wrench(now), now.velocity, [0.0] * 6
        for i, (kp, kd, ki) in self.setup.gains.items():
            mass, error = self._model.mass[i], now.error[i]
            if now.shares[i] == 1 or error * trim[i] < 0:
                trim[i] = clip(trim[i] + mass * ki * error * now.dt, -self._full[i], self._full[i])
            feedback = kp * error + kd * (now.wanted_velocity[i] - velocity[i])
            wrench[i] = mass * feedback + (trim[i] if ki else 0.0) + forward[i]
        self._integral = (*to_world(now.turn, trim[:3]), *trim[3:])
        return wrench

    def rest(self) -> None:
        self._integral = None


_SUMMARY = "A PID on each axis, with feed-forward of the reference."
register(Law(name="pid", summary=_SUMMARY, build=Pid, integrates=True))
