"""The simulated bottom: a sloping plane with relief."""

import math
from typing import Annotated

from pydantic import Field

from moonpool.config.schema import Fraction, Settings

_Slope = Annotated[float, Field(ge=-3, le=3)]
_RIDGES = ((0.5, 1.0, 0.4, 0.0), (0.3, 1.7, 1.9, 1.0), (0.2, 2.6, 2.8, 4.0))
"""Each sine's share of the relief, relative wavenumber, direction and phase. Assumed."""


class Seabed(Settings):
    """What the altitude sensor sees. It does not stop the vehicle: the report judges that."""

    depth_m: float = Field(gt=0, le=12_000)
    """At the origin."""
    slope: tuple[_Slope, _Slope] = (0, 0)
    """Depth gained for each metre east, and north."""
    relief_m: float = Field(0.0, ge=0, le=1000)
    """The amplitude of the mounds and hollows on that plane."""
    wavelength_m: float = Field(20.0, ge=0.5, le=1e6)
    """From one large mound to the next. The smallest are 2.6 times closer."""
    false_echoes: Fraction = 0.0
    """The share of altitudes that are anything from zero to twice the true one."""

    def depth_at(self, east_m: float, north_m: float) -> float:
        """The bottom's depth under a point."""
        depth_m = self.depth_m + self.slope[0] * east_m + self.slope[1] * north_m
        for share, wavenumber, way, phase in _RIDGES if self.relief_m else ():
            along = (east_m * math.cos(way) + north_m * math.sin(way)) / self.wavelength_m
            wave = math.sin(math.tau * wavenumber * along + phase) - math.sin(phase)
            depth_m += self.relief_m * share * wave
        return depth_m
