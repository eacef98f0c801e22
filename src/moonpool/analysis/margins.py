"""Poles and stability margins of one axis's loop, with the state taken as known."""

import math
import warnings
from dataclasses import dataclass

import numpy as np

import control as ct
from moonpool.config.scenario import Scenario
from moonpool.config.vehicle import Axis


@dataclass(frozen=True)
class Loop:
    """Drag, which only helps, is left out."""

    poles: list[complex]
    """As continuous poles, slowest first, with one of each conjugate pair."""
    phase_deg: float
    gain_db: float
    """The smaller of the rise and the fall in gain that the loop can bear."""
    delay_s: float

    @property
    def stable(self) -> bool:
        """Whether every pole decays."""
        return self.poles[0].real < 0


def thruster_lag_s(scenario: Scenario) -> float:
    """Of the slowest thruster at a tenth of full thrust, after any compensation."""
    control = scenario.control
    lag_s = max(1 / (2 * m.rate * math.sqrt(0.1 * m.forward_n)) for m in scenario.vehicle.models)
    law = control.chosen("law")
    if law.compensation(control.settings_of(law)) != "lag" or not control.stillness:
        return lag_s
    return min(lag_s, 1 / (control.rate_hz * control.stillness))


def loop(scenario: Scenario, axis: Axis) -> Loop:
    """The loop of a scenario's axis."""
    kp, kd, ki = scenario.gains(axis)
    integrates = scenario.control.chosen("law").integrates
    return sampled_loop(
        kp, kd, ki * integrates, thruster_lag_s(scenario), 1 / scenario.control.rate_hz
    )


def sampled_loop(kp: float, kd: float, ki: float, lag_s: float, period_s: float) -> Loop:
    """A unit mass behind a first-order lag, under a force that is held for each period."""
    size = 4 if ki else 3  # force, velocity, position and its integral
    a = np.eye(size, k=-1)
    a[0, 0] = -1 / lag_s
    gains = [[0.0, kd, kp, ki][:size]]
    opened = ct.c2d(ct.ss(a, np.eye(size)[:, [0]] / lag_s, gains, 0), period_s)
    poles = np.log(ct.feedback(opened).poles().astype(complex) + 1e-300) / period_s
    frequencies = np.geomspace(1e-4, 0.9999, 600) * math.pi / period_s
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        gain, phase, _, _, crossover, _ = ct.stability_margins(
            ct.frd(opened, frequencies, smooth=True)
        )
    return Loop(
        sorted((complex(p) for p in poles if p.imag >= 0), key=lambda pole: -pole.real),
        float(phase),
        abs(20 * math.log10(gain)),
        math.radians(phase) / float(crossover),
    )
