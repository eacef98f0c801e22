"""What the ship and the winch are to position, and what their controller is given."""

from dataclasses import dataclass

from moonpool import topics
from moonpool.config.deep import Deep, Law
from moonpool.config.safety import Safety
from moonpool.config.tow import Ship, Tether, Winch
from moonpool.config.vehicle import Vehicle


@dataclass(frozen=True)
class ControlledPoint:
    """The point whose fixes close the loop: a towed vehicle, or a node on the cable."""

    towed: bool
    """Whether the vehicle depends on the ship to move it."""
    transponder: str | None
    """The name in the point's fixes: empty for the vehicle, and None if there are no fixes."""
    noise_m: float

    @classmethod
    def of(cls, vehicle: Vehicle, tether: Tether | None) -> "ControlledPoint":
        """A vehicle that holds its own place is never the point: the ship could not move it."""
        towed, fix, node = "surge" not in vehicle.axes, vehicle.sensors.fix, tether and tether.node
        if node and not (towed and fix):
            return cls(towed, topics.NODE, node.noise_m)
        return cls(towed, "" if towed and fix else None, fix.noise_m if fix else 0.0)


@dataclass(frozen=True)
class ShipSetup:
    """The deep controller's settings, and the facts that it needs."""

    deep: Deep
    ship: Ship
    winch: Winch
    safety: Safety
    rate_hz: float
    point: ControlledPoint
    law: Law | None
    """The dead-time controller, as designed from `deep.model`."""
    length_limits_m: tuple[float, float]
    working_load_n: float | None
