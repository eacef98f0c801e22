"""Smith's predictor for the ship (Prabhakar 2005, appendix B)."""

from functools import partial

from moonpool.components import register
from moonpool.config.deep import Law
from moonpool.control.ship.dead_time import DeadTimeLaw, DeadTimeSteering
from moonpool.control.ship.steering import ShipLaw


class Smith(DeadTimeLaw):
    """A controller for the model without dead time, fed with that model's output (figure B.4)."""

    def _denominator(self, law: Law) -> tuple[float, ...]:
        return law.smith_denominator

    def _feedback(self) -> complex:
        return self._offset_m + self._prompt[0]


_SUMMARY = "Smith's predictor, on `deep.model`."
register(
    ShipLaw(name="smith", summary=_SUMMARY, build=partial(DeadTimeSteering, Smith), needs="model")
)
