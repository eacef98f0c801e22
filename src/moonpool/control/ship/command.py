"""The ship's set-point, shaped so that the ship is never asked for more than its speed limit."""

import math

from moonpool.config.deep import Deep
from moonpool.config.tow import Ship


class ShipCommand:
    """A lagging ship under a held command starts fast and slows. This sends it to the same place
    by the end of each period at an even speed, so that it can run at its limit and never over.

    Places and velocities are in the frame that moves with the ship's way.
    """

    def __init__(self, ship: Ship, deep: Deep, ship_m: complex) -> None:
        self._ship, self._deep, self._period_s = ship, deep, deep.period_s
        self._share = -math.expm1(-deep.period_s / ship.lag_s)
        self.way_mps = complex(*ship.way_mps)
        self.position_m = ship_m
        """Where the ship should have been at the start of this period."""
        self.velocity_mps = 0j
        self._halted = False

    def velocity_for(self, command_m: complex) -> complex:
        """The ship's mean velocity over a period, under a held command."""
        return (command_m - self.position_m) * self._share / self._period_s

    def velocity_to(self, place_m: complex) -> complex:
        """The velocity that reaches a place in one period."""
        return (place_m - self.position_m) / self._period_s

    def steer(self, velocity_mps: complex, speed_mps: float, centre_m: complex) -> None:
        """Start a period, within a speed and within the ship's reach of `centre_m`."""
        reach_m, away = self._deep.reach_m, self.position_m - centre_m
        if reach_m is not None:
            end = within(away + velocity_mps * self._period_s, max(reach_m, abs(away)))
            velocity_mps = (end - away) / self._period_s
        most_mps = min(speed_mps, self._ship.speed_mps)
        self.velocity_mps = within(self.way_mps + velocity_mps, most_mps) - self.way_mps

    def halt(self, elapsed_s: float) -> None:
        """Stay, for the rest of the period, where the ship should be so far into it."""
        if not self._halted:
            self.velocity_mps *= min(elapsed_s / self._period_s, 1.0)
            self._halted = True

    @property
    def speed_mps(self) -> float:
        """What is asked of the ship now, over the ground."""
        return abs(self.way_mps + (0j if self._halted else self.velocity_mps))

    def set_point(self, elapsed_s: float) -> complex:
        """The set-point to send, `elapsed_s` into the period."""
        ahead_s = min(elapsed_s, self._period_s) + self._ship.lag_s
        return self.position_m + self.velocity_mps * (self._period_s if self._halted else ahead_s)

    def finish(self, ship_m: complex, steered: bool) -> complex:
        """End the period, and give the held command that would have had the same effect.

        A ship that was not steered is taken as found. One that lags is waited for.
        """
        end_m = self.position_m + self.velocity_mps * self._period_s
        end_m = ship_m + within(end_m - ship_m, self._deep.leash_m if steered else 0.0)
        command_m = self.position_m + (end_m - self.position_m) / self._share
        self.position_m, self.velocity_mps, self._halted = end_m, 0j, False
        return command_m


def within(vector: complex, size: float) -> complex:
    """Shortened if it is longer than `size`."""
    return vector if abs(vector) <= size else vector * (size / abs(vector))
