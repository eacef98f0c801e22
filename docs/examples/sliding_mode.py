"""A plug-in that registers the control law `sliding-mode`.

Try it:

    moonpool sim hylas-hover --plugin docs/examples/sliding_mode.py --set control.law=sliding-mode

It is the sliding controller of Yoerger and Slotine (1985), on each axis alone. With the error e
(reference less estimate), the sliding variable is s = de/dt + λ e. On the surface s = 0 the error
decays at the rate λ whatever the load, so the law only has to drive s to zero:

    force = m (a_ref + λ de/dt) + drag + K sat(s / φ) + trim

m is the mass with its added mass, and K the switching force. Inside the boundary layer |s| < φ the
switch is a straight line, which keeps the thrusters from chattering. The trim integrates s, so a
steady load leaves no error.
"""

from pydantic import Field

from moonpool.frames import clip, to_body
from moonpool.plugin import (
    HoverLaw,
    Hydrodynamics,
    Law,
    LawSetup,
    Settings,
    Situation,
    authority,
    register,
)

NAME = "sliding-mode"


class SlidingSettings(Settings):
    """The sliding-mode law. Its keys stand under `control.sliding_mode`. Defaults are assumed."""

    switching: float = Field(0.5, gt=0, le=1)
    """K, as a share of the axis's full thrust."""
    trim_share: float = Field(0.1, ge=0, le=1)
    """The rate at which the trim learns, as a share of λ."""


class SlidingMode(HoverLaw):
    """λ and φ come from the gains that moonpool designs for the vehicle, so no tuning is needed.

    Inside the boundary layer the law is a PD with the natural frequency √kp and a damping of 1.
    """

    def __init__(self, setup: LawSetup) -> None:
        super().__init__(setup)
        model = Hydrodynamics(setup.vehicle.body)
        self._mass, self._drag = model.hover[0], model.translation[1]
        self._full = authority(setup.vehicle)
        self._trim = [0.0] * 6

    def wrench(self, now: Situation) -> list[float]:
        # Settings can change while running, so they are read from `setup` on every tick.
        settings, reference = self.setup.settings, now.reference
        linear = to_body(now.turn, reference.acceleration_mps2)
        planned = (*linear, 0.0, 0.0, reference.yaw_acceleration_rad_s2)
        wrench = [0.0] * 6
        for axis, (kp, _, _) in self.setup.gains.items():
            mass, wanted, slope = self._mass[axis], now.wanted_velocity[axis], kp**0.5
            most = settings.switching * self._full[axis]
            layer = most / (mass * slope)
            error_rate = wanted - now.velocity[axis]
            switched = most * clip((error_rate + slope * now.error[axis]) / layer, -1, 1)
            if now.shares[axis] == 1:  # a saturated axis does not wind up
                self._trim[axis] += settings.trim_share * slope * switched * now.dt
            equivalent = mass * (planned[axis] + slope * error_rate)
            drag = self._drag[axis] * wanted * abs(wanted)
            wrench[axis] = equivalent + drag + switched + self._trim[axis]
        return wrench

    def rest(self) -> None:
        self._trim = [0.0] * 6


register(
    Law(
        name=NAME,
        summary="Sliding-mode control with a boundary layer (Yoerger and Slotine 1985).",
        settings=SlidingSettings,
        build=SlidingMode,
    )
)
