"""Settings of other people's topics."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from moonpool.config.schema import Settings

ATMOSPHERE_PA = 101_325.0
Z_UP, Z_DOWN = "forward-left-up", "forward-right-down"
_SHORT = {"flu": Z_UP, "enu": Z_UP, "frd": Z_DOWN, "ned": Z_DOWN, "forward-starboard-down": Z_DOWN}


def _in_full(axes: Any) -> Any:
    words = "-".join(map(str, axes)) if isinstance(axes, list) else axes
    return _SHORT.get(words.lower(), words) if isinstance(words, str) else words


Axes = Annotated[Literal["forward-left-up", "forward-right-down"], BeforeValidator(_in_full)]


class Source(Settings):
    """Someone else's topic, in place of one of the stack's inputs."""

    name: str = Field(pattern=r"^/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*$")
    """The topic."""
    type: str | None = None
    """Its message type if that differs, such as sensor_msgs/msg/FluidPressure for `depth`."""
    axes: Axes | None = None
    """`flu` or `frd` for short; with `frd` the world is north-east-down. DVL drivers mostly use
    `frd`. Left out: `flu`, unless the frame's name ends in ned, frd or fsd."""
    pressure: Literal["absolute", "gauge"] = "absolute"
    """Whether a FluidPressure includes the atmosphere, which is 10 m of water."""
    pressure_unit: Literal["Pa", "hPa", "kPa"] = "Pa"
    """Of a FluidPressure. Older releases of mavros send hPa."""
    clock: Literal["computer", "device", "arrival"] = "computer"
    """Whose clock stamps it: this `computer`'s or one set with it; any other `device`'s, whose
    offset is then followed; or none that can be used, so that it is stamped on `arrival`."""
    latency_s: float = Field(0.0, ge=0, le=60)
    """The least time from a measurement to its arrival."""

    def pascals(self, pressure: float, surface_pa: float = ATMOSPHERE_PA) -> float:
        """A message's pressure, less that at the surface."""
        pressure *= {"Pa": 1.0, "hPa": 1e2, "kPa": 1e3}[self.pressure_unit]
        return pressure - surface_pa if self.pressure == "absolute" else pressure
