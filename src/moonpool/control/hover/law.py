"""What the controller asks of a control law, and the errors that every law starts from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from moonpool.actuation.thruster_driver import Compensation
from moonpool.block import Outputs
from moonpool.components import Component
from moonpool.config.control import Control
from moonpool.config.vehicle import Vehicle
from moonpool.frames import Rotation, angles, rotation, scale, subtract, to_body, wrap
from moonpool.guidance.route import Guidance, Reference
from moonpool.signals import Numbers, State

DESIGN_DELAY_S = 0.1
"""The delay of the thrusters and the sensors for which gains are designed. Assumed."""


class Situation(NamedTuple):
    """One tick's inputs. Lists of six are along the body's axes."""

    state: State
    reference: Reference
    turn: Rotation
    """The matrix from the body frame to the world frame."""
    error: Numbers
    """Reference less estimate."""
    wanted_velocity: Numbers
    observed: Mapping[str, float]
    shares: Numbers
    """The share of the last wrench that the thrusters gave: under 1 where saturated."""
    dt: float

    @classmethod
    def of(
        cls,
        state: State,
        reference: Reference,
        observed: Mapping[str, float],
        shares: Numbers,
        dt: float,
    ) -> "Situation":
        """Work out the errors."""
        turn, (roll, pitch, yaw) = rotation(state.orientation), angles(state.orientation)
        offset = to_body(turn, subtract(reference.position_m, state.position_m))
        error = (*offset, -roll, -pitch, wrap(reference.yaw_rad - yaw))
        wanted = (*to_body(turn, reference.velocity_mps), *scale(turn[2], reference.yaw_rate_rad_s))
        return cls(state, reference, turn, error, wanted, observed, shares, dt)

    @property
    def velocity(self) -> Numbers:
        """The estimated velocity and rates."""
        return (*self.state.velocity_mps, *self.state.rate_rad_s)


@dataclass(frozen=True)
class LawSetup:
    """A law's own settings, and the facts that it may use."""

    settings: Any
    vehicle: Vehicle
    limits: Control
    """For the control rate, and the limits of speed and acceleration."""
    gains: Mapping[int, tuple[float, float, float]]
    """kp, kd and ki for each unit of mass, by the place of each controlled axis in a wrench."""


class HoverLaw:
    """A control law for the vehicle's axes. It reads no clock, so that replay reproduces it."""

    pace = 1.0
    """The share of the speed limit at which a route is flown. A law may lower it."""
    descent = 1.0
    """The like for the downward part of that speed."""

    def __init__(self, setup: LawSetup) -> None:
        self.setup = setup
        """The controller replaces this when a setting is changed while running."""

    def wrench(self, now: Situation) -> list[float]:
        """The force and moment wanted, in the body frame."""
        raise NotImplementedError

    def rest(self) -> None:
        """Called on each tick in which the law is not in control."""

    def outputs(self, now_ns: int) -> Outputs:
        """Extra signals to publish for this tick, on the component's `topics`."""
        return []

    def guide(self, guidance: Guidance, here: Reference, dt: float) -> Reference | None:
        """A reference of the law's own, in place of the profile along the route."""
        return None


@dataclass(frozen=True, kw_only=True)
class Law(Component):
    """A value of `control.law`."""

    kind = "law"

    build: Callable[[LawSetup], HoverLaw]
    poles: Callable[[Any], list[complex]] | None = None
    """From its settings, the poles in rad/s to place on each axis. Else they suit the vehicle."""
    integrates: bool = False
    """Whether it uses `ki`."""
    predicts: bool = False
    """Whether it acts on the state that the estimator expects at the end of the delay."""
    compensation: Callable[[Any], Compensation] = lambda settings: "lag"
    """From its settings, what the thruster driver is to make up for."""
    absorbs_jumps: bool = True
    """Whether a jump of the estimate is fed to it gradually."""
