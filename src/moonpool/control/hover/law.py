"""What the controller asks of a control law, and the errors that every law starts from."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from moonpool.block import Outputs
from moonpool.config.scenario import Scenario
from moonpool.frames import Rotation, angles, rotation, scale, subtract, to_body, wrap
from moonpool.guidance.route import Reference
from moonpool.signals import AXES, Numbers, State


class Situation(NamedTuple):
    """One tick's inputs. Lists of six are along the body's axes."""

    state: State
    reference: Reference
    turn: Rotation
    error: Numbers
    """Reference less estimate."""
    wanted_velocity: Numbers
    observed: Mapping[str, float]
    shares: Numbers
    """Of the last wrench, what the thrusters could give."""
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
        """As estimated."""
        return (*self.state.velocity_mps, *self.state.rate_rad_s)


class Law(Protocol):
    """A controller for the vehicle's axes."""

    def configure(self, scenario: Scenario) -> None:
        """Take new gains and switches."""

    def wrench(self, now: Situation) -> list[float]:
        """The force and moment wanted."""

    def rest(self) -> None:
        """Note that the law is not in control."""

    def outputs(self, now_ns: int) -> Outputs:
        """What else it has to say after this tick."""


def gains_by_row(scenario: Scenario) -> dict[int, tuple[float, float, float]]:
    """kp, kd and ki for each controlled axis, by its place in a wrench."""
    return {AXES.index(axis): scenario.gains(axis) for axis in scenario.vehicle.axes}
