"""What the plain feedback laws share: feed-forward of the reference, and a starting trim."""

from moonpool.config.vehicle import Vehicle
from moonpool.control.hover.law import Situation
from moonpool.estimation import learnt
from moonpool.frames import scale, subtract, to_body
from moonpool.physics.body import Hydrodynamics
from moonpool.signals import Numbers


class FeedForward:
    """Uses the vehicle file's mass, drag and buoyancy, and cancels the Munk moment (Fossen 2011).

    That moment grows with the square of the speed, and would roll a small vehicle over. So the
    current and the drag's scale are taken from an estimator that learns them.
    """

    def __init__(self, vehicle: Vehicle) -> None:
        model = Hydrodynamics(vehicle.body)
        self.mass, self.linear_drag = model.hover[0], model.linear
        self._drag, self._buoyancy_n = model.translation[1], vehicle.body.net_buoyancy_n

    def wrench(self, now: Situation) -> list[float]:
        """What would keep the vehicle on its reference in still water."""
        reference, up = now.reference, now.turn[2]
        planned = (
            *to_body(now.turn, reference.acceleration_mps2),
            *scale(up, reference.yaw_acceleration_rad_s2),
        )
        afloat = (*scale(up, self._buoyancy_n), 0.0, 0.0, 0.0)
        get, (mu, mv, mw) = now.observed.get, self.mass[:3]
        speeds = zip(self.linear_drag, self._drag, now.wanted_velocity, learnt.DRAG, strict=True)
        drag = [get(name, 1.0) * (d + c * abs(v)) * v for d, c, v, name in speeds]
        current = to_body(now.turn, [*(get(name, 0.0) for name in learnt.CURRENT), 0.0])
        u, v, w = subtract(now.velocity, current)
        munk = 0.0, 0.0, 0.0, (mv - mw) * v * w, (mw - mu) * u * w, 0.0
        return [self.mass[i] * planned[i] + drag[i] - afloat[i] - munk[i] for i in range(6)]


def starting_trim(now: Situation) -> Numbers:
    """The wrench that cancels the estimator's disturbance, if it has one, for a bumpless start."""
    force = [-now.observed.get(name, 0.0) for name in learnt.FORCE]
    moment = (-now.observed.get(name, 0.0) for name in learnt.MOMENT)
    return (*to_body(now.turn, force), *moment)
