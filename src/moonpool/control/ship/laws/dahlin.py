"""Dahlin's controller for the ship (Prabhakar 2005, 5.6)."""

from functools import partial

from moonpool.components import register
from moonpool.config.deep import Law
from moonpool.control.ship.dead_time import DeadTimeLaw, DeadTimeSteering
from moonpool.control.ship.steering import ShipLaw


class Dahlin(DeadTimeLaw):
    """One filter on the error. The model only bridges late and missing fixes."""

    def _denominator(self, law: Law) -> tuple[float, ...]:
        return law.dahlin_denominator

    def _feedback(self) -> complex:
        return self._offset_m + self._prompt[self._law.delay_samples]


_SUMMARY = "Dahlin's dead-time controller, on `deep.model`."
register(
    ShipLaw(name="dahlin", summary=_SUMMARY, build=partial(DeadTimeSteering, Dahlin), needs="model")
)
