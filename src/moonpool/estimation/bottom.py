"""The bottom under the vehicle: a Kalman filter on its height and slope, from one echo sounder.

The slope is a random walk in distance travelled. The gate is fixed, and does not open while echoes
are rejected, so a fish is never taken for a slope.
"""

import math
from collections import deque
from typing import Any

import numpy as np

from moonpool.frames import add, rotation, to_world
from moonpool.signals import UNKNOWN, Altitude, State, to_s

# All assumed.
CURVATURE, ROUGHNESS_M, SLOPE = 0.15, 0.02, 0.3
"""Standard deviations: of the slope and the height after a metre, and of a slope never seen."""
STEP_M = 0.25
"""A change from one echo to the next that is more than this, beyond noise, is doubted."""
LOST_S = 2.0
"""With no echo accepted for this long, or three periods, the bottom is lost."""
FISH_S = 6.0
"""What hides the bottom for longer than this is the bottom."""
SETTLE_S, SETTLE_ECHOES = 0.6, 3
"""A new bottom needs echoes that agree for this long, and this many."""
NEAREST_M = 0.02
LEAST_UPRIGHT = math.cos(math.radians(45))
FROZEN_ECHOES, FROZEN_CLIMB_M, FROZEN_TRAVEL_M = 8, 0.15, 2.0


class BottomFilter:
    """`sensor` is the settings of the altitude sensor."""

    def __init__(self, sensor: Any) -> None:
        self._sensor = sensor
        self._lost_s = max(LOST_S, 3 / sensor.rate_hz)
        self._echoes: deque[Altitude] = deque(maxlen=4)
        self._mean, self._covariance = np.zeros(3), np.eye(3)
        self._age_s = math.inf
        self._rival_m, self._rival_s, self._rivals = 0.0, 0.0, 0
        self._last_m, self._repeats, self._moved_m = math.nan, 0, np.zeros(3)

    @property
    def found(self) -> bool:
        """Whether the estimate rests on recent echoes."""
        return self._age_s < self._lost_s

    @property
    def z_m(self) -> float:
        """The world z under the body's origin. Once lost, it follows the last slope."""
        return float(self._mean[0]) if self._age_s < math.inf else -math.inf

    @property
    def slope(self) -> tuple[float, float]:
        """Height gained for each metre east, and north."""
        return float(self._mean[1]), float(self._mean[2])

    @property
    def obstacle_z_m(self) -> float:
        """The world z of echoes that agree with each other, but not yet with the estimate."""
        return self._rival_m if self._rivals >= SETTLE_ECHOES else -math.inf

    def hear(self, echo: Altitude) -> None:
        """Keep an echo for the next `update`."""
        self._echoes.append(echo)

    def update(self, state: State, dt: float) -> None:
        """Move with the vehicle's velocity, so that a jump of its position changes nothing."""
        turn = rotation(state.orientation)
        velocity = to_world(turn, state.velocity_mps)
        if not math.isfinite(sum(velocity) + state.position_m[2]):
            return
        self._predict(velocity[0] * dt, velocity[1] * dt, dt)
        self._moved_m += np.multiply(velocity, dt)
        usable = turn[2][2] > LEAST_UPRIGHT and state.pose_covariance[14] < UNKNOWN
        while self._echoes:
            echo = self._echoes.popleft()
            age_s = to_s(state.stamp_ns - echo.stamp_ns)
            in_range = NEAREST_M < echo.range_m <= self._sensor.max_range_m
            if usable and in_range and abs(age_s) < self._lost_s and not self._frozen(echo):
                beam = to_world(turn, add(self._sensor.position_m, (0, 0, -echo.range_m)))
                east, north, up = add(beam, velocity, -age_s)
                gate_m = STEP_M + 4 * self._sensor.noise_m + 0.02 * echo.range_m
                gate_m += math.hypot(*velocity[:2]) / self._sensor.rate_hz
                self._fuse(east, north, state.position_m[2] + up, gate_m)

    def _predict(self, east_m: float, north_m: float, dt: float) -> None:
        self._age_s += dt
        self._rival_s += dt
        step = np.array([[1, east_m, north_m], [0, 1, 0], [0, 0, 1]])
        travel_m = math.hypot(east_m, north_m) + 0.02 * dt  # a vehicle is never quite still
        self._mean = step @ self._mean
        self._covariance = step @ self._covariance @ step.T
        self._covariance[0, 0] += ROUGHNESS_M**2 * (travel_m + dt)
        for i in (1, 2):
            # A slope that is not seen, as across the track, fades to level.
            fade = CURVATURE**2 * travel_m / (2 * SLOPE**2) if self.found else 0.0
            self._mean[i] *= 1 - fade
            self._covariance[i] *= 1 - fade
            self._covariance[:, i] *= 1 - fade
            self._covariance[i, i] += CURVATURE**2 * travel_m

    def _frozen(self, echo: Altitude) -> bool:
        if echo.range_m != self._last_m:
            self._last_m, self._repeats, self._moved_m = echo.range_m, 0, np.zeros(3)
        east, north, up = self._moved_m.tolist()
        moved = abs(up) > FROZEN_CLIMB_M or math.hypot(east, north) > FROZEN_TRAVEL_M
        # It waits just short of the count until the vehicle has moved, and then stays frozen.
        self._repeats += moved or self._repeats < FROZEN_ECHOES - 1
        return self._repeats >= FROZEN_ECHOES

    def _fuse(self, east_m: float, north_m: float, z_m: float, gate_m: float) -> None:
        """Take an echo from a point that is this far from under the vehicle."""
        row, variance = np.array([1.0, east_m, north_m]), self._sensor.noise_m**2 + 0.01**2
        innovation, stale = z_m - row @ self._mean, self._age_s > FISH_S
        if not stale and abs(innovation) < gate_m:
            spread = self._covariance @ row
            gain = spread / (row @ spread + variance)
            self._mean += gain * innovation
            self._covariance -= np.outer(gain, spread)
            self._age_s, self._rivals = 0.0, 0
            return
        if not self._rivals or abs(z_m - self._rival_m) > gate_m:
            self._rival_s, self._rivals = 0.0, 0
        self._rival_m, self._rivals = z_m, self._rivals + 1
        if stale and self._rivals >= SETTLE_ECHOES and self._rival_s >= SETTLE_S:
            self._mean = np.array([z_m, 0.0, 0.0])
            self._covariance = np.diag([variance, SLOPE**2, SLOPE**2])
            self._age_s, self._rivals = 0.0, 0
