"""The tether filter's parameters: the place of each, its prior, and how it wanders.

Every number here is assumed. Forces are shares of full thrust, so that they suit any vehicle.
"""

import math
from dataclasses import dataclass

import numpy as np

from moonpool.config.site import Water
from moonpool.config.tow import Tether, Winch
from moonpool.config.vehicle import Vehicle
from moonpool.estimation.tether.mesh import Array
from moonpool.frames import GRAVITY_MPS2
from moonpool.physics.propulsion import authority

LAYERS = (0.0, 0.2, 0.5, 1.0)
"""The current is linear between these shares of the water's depth."""

CURRENT = slice(0, 8)
"""East and north, at each layer."""
CABLE = slice(8, 11)
"""The logarithm of its drag's scale; its weight's error over its weight in air; its length's."""
DRAG, WEIGHT, LENGTH = range(8, 11)
END = slice(11, 14)
"""The error in the tow point's position."""
HULL = slice(14, 17)
"""The logarithm of the drag's scale along each of the body's axes."""
BIAS = slice(17, 20)
"""A steady force on the vehicle that is neither drag nor pull, such as an error of buoyancy."""
CENTRE = slice(20, 22)
"""The yaw moment for each newton of the hull's drag in surge and in sway."""
CELL = 22
"""The tension cell's offset."""
UNEXPLAINED = slice(23, 26)
"""The part of the pull that the model of a free cable does not give."""
SIZE = 26

MEMORY_S = 15.0
"""Of `END` and `UNEXPLAINED`."""
SHEAR = 0.28
"""A layer differs from the mean current by this share of its speed."""
CURRENT_WANDER_MPS = 0.002
"""In a second."""
SCALE_WANDER = 0.003
"""In a second, as a share of the prior, for all that is nominally constant."""
MODEL_ERROR = 0.1
"""The share of the pull that the model gets wrong."""


@dataclass(frozen=True)
class TetherSetup:
    """The tether estimator's settings, and the facts that it needs."""

    tether: Tether
    winch: Winch
    vehicle: Vehicle
    water: Water
    length_limits_m: tuple[float, float]

    @property
    def full_n(self) -> float:
        """The vehicle's greatest force along any of its axes."""
        return max(*authority(self.vehicle)[:3], 1e-3)


class Prior:
    """What is expected before anything is measured."""

    def __init__(self, setup: TetherSetup) -> None:
        tether, vehicle, full_n = setup.tether, setup.vehicle, setup.full_n
        deepest_m = tether.seabed.depth_m if tether.seabed else tether.cable.length_m
        self._depths_m = np.multiply(LAYERS, deepest_m)
        self._speed_mps = max(setup.water.current_sigma_mps, 0.02)
        apart = np.subtract.outer(LAYERS, LAYERS)
        self._shear = np.kron(np.exp(-0.5 * (apart / 0.6) ** 2) + 0.02 * np.eye(4), np.eye(2))
        self._together = np.kron(np.ones((4, 4)), np.eye(2))
        sigma = np.zeros(SIZE)
        sigma[CABLE], sigma[HULL] = (0.25, 0.02, 0.01), 0.12
        sigma[BIAS] = 0.003 * full_n
        sigma[BIAS][2] += 0.02 * GRAVITY_MPS2 * vehicle.body.mass_kg
        sigma[CENTRE] = 0.05 * vehicle.body.height_m
        sigma[CELL] = 0.1 * setup.winch.noise_n
        self._constants = np.diag(sigma**2)
        self._constants[HULL, HULL] += 0.25**2
        # Fouling, or a wrong density, adds drag to hull and cable alike.
        self._constants[HULL, DRAG] = self._constants[DRAG, HULL] = 0.15**2
        self.wander = SCALE_WANDER**2 * self._constants
        """Added to the covariance in each second."""
        self.wander[CURRENT, CURRENT] = CURRENT_WANDER_MPS**2 * (self._together + 0.5 * self._shear)

    def hypotheses(self) -> tuple[Array, Array, Array]:
        """Means, covariances and log weights that cover currents of every direction."""
        rings = [(size, k * math.tau / 8) for size in (0.5, 1.2, 2.5) for k in range(8)]
        means, covariances = np.zeros((len(rings), SIZE)), np.array([self._constants] * len(rings))
        for mean, covariance, (size, angle) in zip(means, covariances, rings, strict=True):
            speed = size * self._speed_mps
            mean[CURRENT] = np.tile([speed * math.cos(angle), speed * math.sin(angle)], 4)
            covariance[CURRENT, CURRENT] = speed**2 * (
                0.04 * self._together + SHEAR**2 * self._shear
            )
        return means, covariances, np.array([-0.125 * size**2 for size, _ in rings])

    def layers(self, z_m: Array) -> Array:
        """The share that each layer has in the current at some heights, along a new last axis."""
        depths = self._depths_m
        passed = np.clip((-z_m[..., None] - depths[:-1]) / np.diff(depths), 0.0, 1.0)
        return np.asarray(-np.diff(passed, prepend=1.0, append=0.0))

    def to_current(self, z_m: float) -> Array:
        """The matrix from `CURRENT` to the flow east and north at a height."""
        return (self.layers(np.array(z_m))[:, None] * np.eye(2)[:, None]).reshape(2, -1)

    def current(self, means: Array, z_m: Array) -> Array:
        """The flow for each row of `means`, at the heights in the same row of `z_m`."""
        flow = np.zeros((*z_m.shape, 3))
        flow[..., :2] = self.layers(z_m) @ means[:, CURRENT].reshape(-1, len(LAYERS), 2)
        return flow
