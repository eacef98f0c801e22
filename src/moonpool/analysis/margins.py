"""Poles and stability margins of one axis's loop, with the state taken as known."""

from dataclasses import dataclass

from moonpool.config.scenario import Scenario
from moonpool.config.vehicle import Axis
from moonpool.control.hover.design import loop_model
from moonpool.control.hover.loop_model import Gains, LoopModel


@dataclass(frozen=True)
class Loop:
    """Drag, which only helps, is left out."""

    poles: list[complex]
    """As continuous poles, slowest first, with one of each conjugate pair."""
    phase_deg: float
    gain_db: float
    """The smaller of the rise and the fall in gain that the loop can bear."""
    delay_s: float
    """The longest delay of the thrusters that it bears, before the observer has learnt of it."""

    @property
    def stable(self) -> bool:
        """Whether every pole decays."""
        return self.poles[0].real < 0


def loop(scenario: Scenario, axis: Axis) -> Loop:
    """The loop of a scenario's axis, with the delay for which its gains were designed."""
    kp, kd, ki = scenario.gains(axis)
    integrates = scenario.control.chosen("law").integrates
    model = loop_model(scenario.vehicle, scenario.site, scenario.control, axis)
    return _analysed(model, (kp, kd, ki * integrates))


def sampled_loop(
    kp: float, kd: float, ki: float, lag_s: float, period_s: float, delay_s: float = 0.0
) -> Loop:
    """A unit mass behind a first-order lag and a delay, under a force held for each period."""
    return _analysed(LoopModel(period_s, lag_s, delay_s), (kp, kd, ki))


def _analysed(model: LoopModel, gains: Gains) -> Loop:
    phase_deg, gain_db, spare_s = model.margins(gains)
    return Loop(model.poles(gains), phase_deg, gain_db, model.delay_s + spare_s)
