"""What a state estimator declares, and what it is given."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from moonpool.block import Block
from moonpool.components import Component
from moonpool.config.site import Site
from moonpool.config.vehicle import Vehicle
from moonpool.estimation.measurement import MeasurementModel


@dataclass(frozen=True)
class EstimatorSetup:
    """An estimator's own settings, and the facts that it may use."""

    settings: Any
    vehicle: Vehicle
    site: Site
    rate_hz: float
    models: dict[str, MeasurementModel]
    """The measurement model of each sensor in use, by its topic."""
    gains: tuple[float, float] | None
    """On position and velocity, for an estimator that declares `poles`."""


@dataclass(frozen=True, kw_only=True)
class Estimator(Component):
    """A value of `control.estimator`. Its block publishes `observed`, and then `estimate`."""

    kind = "estimator"

    build: Callable[[EstimatorSetup], Block]
    inputs: tuple[str, ...] = ()
    """Topics that it takes, other than the sensors'."""
    needs_net: bool = False
    """True if it works on `net_pose` alone, and takes no sensor's topic."""
    poles: Callable[[Any], list[complex]] | None = None
    """From its settings, two poles in rad/s to be placed on a unit mass."""
    predicts: bool = False
    """True if it publishes the motion that is expected over the thrusters' delay."""
    model_free: bool = False
    """True if it knows nothing of thrust, so that its estimate lags and the gains must be lower."""
    section: str = ""
    """The key of its settings under `control`, if that is not its name."""

    @property
    def key(self) -> str:
        return self.section or super().key


def pole_pair(natural_rad_s: float, damping: float) -> list[complex]:
    """The poles of a second-order system with a damping ratio under 1."""
    pole = natural_rad_s * complex(-damping, math.sqrt(1 - damping**2))
    return [pole, pole.conjugate()]
