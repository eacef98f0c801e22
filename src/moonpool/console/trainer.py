"""The trainer: faults and a current for the simulated plant."""

import math
import shlex
from typing import Any

from moonpool import topics
from moonpool.console.link import Publish
from moonpool.console.messages import Break, Current, Mend
from moonpool.console.telemetry import Telemetry
from moonpool.errors import InputError
from moonpool.signals import Battery, Flag, Request

PUBLISHED = (topics.TRAINER, topics.LEAK, topics.BATTERY)
_MOST_FAULTS = 16


class Trainer:
    """It speaks to the plant alone, and only in `launch sim`."""

    def __init__(self, telemetry: Telemetry, publish: Publish) -> None:
        self._telemetry, self._publish = telemetry, publish
        self.faults: list[Break] = []
        self._fitted: set[str] = set()

    def obey(self, order: Break | Mend | Current) -> None:
        """`InputError` if the plant could not do it."""
        if not (offered := self._offered):
            raise InputError("the trainer works only in `launch sim`")
        if isinstance(order, Current):
            words = f"current {order.east_mps:.3f} {order.north_mps:.3f}"
        elif isinstance(order, Mend):
            words, self.faults = "mend", []
        elif order.target not in offered["targets"].get(order.kind, ()):
            raise InputError(f"'{order.target}' is no target of {order.kind}")
        elif order.size < 0 and order.kind in ("sensor_noisy", "sensor_late"):
            raise InputError(f"the size of {order.kind} cannot be negative")
        elif len(self.faults) >= _MOST_FAULTS:
            raise InputError("there are enough faults. Mend them first")
        else:
            words = shlex.join(("fault", order.kind, order.target, f"{order.size:g}"))
            self.faults.append(order)
            if order.kind in offered["unfitted"]:
                self._fitted.add(order.kind)
                return
        self._publish(topics.TRAINER, Request(0, "trainer", words))

    def tick(self) -> None:
        """Stand in for a leak detector or a battery that the scenario's plant lacks."""
        broken = {fault.kind for fault in self.faults}
        if "leak" in self._fitted and self._offered:
            self._publish(topics.LEAK, Flag("leak" in broken))
        if "low_battery" in self._fitted and self._offered:
            self._publish(topics.BATTERY, Battery(0, math.nan, float("low_battery" not in broken)))

    @property
    def _offered(self) -> dict[str, Any] | None:
        return self._telemetry.scene.get("trainer")
