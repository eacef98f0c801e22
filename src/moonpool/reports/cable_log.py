"""The simulated cable's shapes, tensions and warnings, as read from a bag."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from moonpool import topics
from moonpool.signals import Health, Shape, Signal, Values

CABLE_TOPICS = (topics.TETHER_SHAPE, topics.TETHER_TENSIONS, topics.TETHER_WARNING)
MOST_PROFILES = 24


@dataclass(frozen=True)
class Profile:
    """The cable at one time, from the vehicle to the top."""

    time_s: float
    points_m: NDArray[np.float64]
    from_end_m: NDArray[np.float64]
    """The middle of each segment."""
    tensions_n: NDArray[np.float64]


class CableLog:
    """Keeps a bounded number of evenly spaced profiles, and the last one."""

    def __init__(self) -> None:
        self.warnings: dict[str, tuple[float, str]] = {}
        """The time and text of the last warning of each kind."""
        self._kept: list[Profile] = []
        self._shape: Shape | None = None
        self._seen, self._stride = 0, 1
        self._last: list[Profile] = []

    @property
    def profiles(self) -> list[Profile]:
        return self._kept + self._last

    def take(self, time_s: float, signal: Signal) -> None:
        """Take a signal from one of `CABLE_TOPICS`."""
        if isinstance(signal, Health):
            self.warnings[signal.name] = time_s, signal.message
        elif isinstance(signal, Shape):
            self._shape = signal
        elif isinstance(signal, Values) and self._shape:
            arcs, tensions = np.array(signal.names, dtype=float), np.array(signal.values)
            self._keep(Profile(time_s, np.array(self._shape.points_m), arcs, tensions))

    def _keep(self, profile: Profile) -> None:
        self._last = [profile]
        if self._seen % self._stride == 0:
            self._kept.append(self._last.pop())
        self._seen += 1
        if len(self._kept) > MOST_PROFILES:
            self._kept, self._stride = self._kept[::2], 2 * self._stride
