"""What a law of the ship declares and does: it gives the ship's velocity for each period."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from moonpool.components import Component
from moonpool.control.ship.command import ShipCommand
from moonpool.control.ship.setup import ShipSetup


class Steering:
    """Open loop, straight to the goal; a law overrides that.

    Each period calls `passed`, then `correct` for each new fix, then `velocity`.
    """

    def __init__(self, command: ShipCommand, lead_s: float) -> None:
        self._command, self.lead_s = command, lead_s
        """How late the point follows a goal that moves steadily."""

    def passed(self, from_m: complex, command_m: complex) -> None:
        """The ship went from `from_m` to the commanded position, as under a held `command_m`."""

    def correct(self, fix_m: complex, age_periods: float, noise_m: float) -> None:
        """Take a fix."""

    def velocity(self, goal_m: complex | None, speed_mps: float) -> complex:
        """With no goal the ship is not this controller's to move."""
        return 0j if goal_m is None else self._command.velocity_to(goal_m)


class FirstFix(NamedTuple):
    """The state from which a law starts, in the frame that moves with the ship's way."""

    point_m: complex
    noise_m: float
    ship_mps: complex


@dataclass(frozen=True, kw_only=True)
class ShipLaw(Component):
    """A value of `deep.controller`."""

    kind = "ship law"

    build: Callable[[ShipSetup, ShipCommand, FirstFix], Steering]
    needs: str = ""
    """The key of `deep` that holds its model."""
