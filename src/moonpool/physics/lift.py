"""The forces of hull lift, fins and a propeller."""

import math
from collections.abc import Sequence

from moonpool.config.flight import Fin, Propeller
from moonpool.config.vehicle import Vehicle
from moonpool.frames import cross
from moonpool.signals import Numbers

# All assumed.
SPAN_EFFICIENCY = 0.9
PLATE_NORMAL_FORCE = 1.2
"""The coefficient of a stalled fin, which is taken as a flat plate."""
STALL_WIDTH_RAD = math.radians(10)
"""Past the stall, attached flow gives way to the plate's over this angle."""


class Foil:
    """One fin's coefficients against its angle of attack."""

    def __init__(self, fin: Fin, drag_scale: float = 1.0) -> None:
        ratio = fin.aspect_ratio
        self.slope = 1.8 * math.pi * ratio / (1.8 + math.sqrt(ratio**2 + 4))
        """Whicker and Fehlner's formula, without sweep."""
        self._stall_rad, self._drag = math.radians(fin.stall_deg), drag_scale * fin.drag
        self._induced = 1 / (math.pi * SPAN_EFFICIENCY * ratio)

    def coefficients(self, attack_rad: float) -> tuple[float, float]:
        past_rad = abs(attack_rad) - self._stall_rad
        if past_rad <= 0:
            lift = self.slope * attack_rad
            return lift, self._drag + self._induced * lift * lift
        stalled = min(past_rad / STALL_WIDTH_RAD, 1.0)
        most = math.copysign(self.slope * self._stall_rad, attack_rad)
        normal = stalled * PLATE_NORMAL_FORCE * math.sin(attack_rad)
        return (
            (1 - stalled) * most + normal * math.cos(attack_rad),
            self._drag + (1 - stalled) * self._induced * most**2 + normal * math.sin(attack_rad),
        )


def propeller_thrust(propeller: Propeller, density: float, share: float, speed_mps: float) -> float:
    """ρ n² D⁴ K_T(J), at a share of its greatest revolutions."""
    turns, diameter = share * propeller.max_rpm / 60, propeller.diameter_m
    slip = turns - max(speed_mps, 0.0) / (propeller.zero_thrust_advance * diameter)
    return density * diameter**4 * propeller.thrust_coefficient * turns * slip


class Surfaces:
    """A vehicle's fins, hull lift and propeller. Set `angles_rad` (from neutral), `revolutions`."""

    def __init__(self, vehicle: Vehicle, density_kg_m3: float, drag_scale: float = 1.0) -> None:
        self.angles_rad = [0.0] * len(vehicle.fins)
        self.revolutions = 0.0
        """The propeller's speed, as a share of its greatest."""
        self._density, self._propeller = density_kg_m3, vehicle.propeller
        foils = [Foil(fin, drag_scale) for fin in vehicle.fins]
        self._fins = [
            (
                *fin.position_m,
                *fin.normal[1:],
                density_kg_m3 * fin.area_m2 / 2,
                math.radians(fin.incidence_deg),
                foil.coefficients,
            )
            for fin, foil in zip(vehicle.fins, foils, strict=True)
        ]
        slopes = [
            (density_kg_m3 * fin.area_m2 * foil.slope / 2, fin.position_m, fin.normal)
            for fin, foil in zip(vehicle.fins, foils, strict=True)
        ]
        self._hull = None
        if hull := vehicle.body.hull_lift:
            self._hull = density_kg_m3 * hull.area_m2 * hull.slope_per_rad / 2, hull.position_m
            slopes += [(*self._hull, normal) for normal in ((0.0, 1.0, 0.0), (0.0, 0.0, 1.0))]
        self.damping = tuple(
            sum(slope * (*normal, *cross(at, normal))[axis] ** 2 for slope, at, normal in slopes)
            for axis in range(6)
        )
        """The linear drag that lift adds on each axis, for each m/s of speed."""

    def wrench(self, velocity: Sequence[float]) -> Numbers:
        """The body-frame wrench. `velocity` has six components, through the water."""
        u, v, w, p, q, r = velocity
        fx = fy = fz = mx = my = mz = 0.0
        for fin, angle_rad in zip(self._fins, self.angles_rad, strict=True):
            x, y, z, port, up, scale, incidence_rad, coefficients = fin
            ahead = u + q * z - r * y
            across = (v + r * x - p * z) * port + (w + p * y - q * x) * up
            lift, drag = coefficients(incidence_rad + angle_rad - math.atan2(across, ahead))
            scale *= math.hypot(ahead, across)
            along = -scale * (lift * across + drag * ahead)
            normal = scale * (lift * ahead - drag * across)
            side, rise = normal * port, normal * up
            fx, fy, fz = fx + along, fy + side, fz + rise
            mx += y * rise - z * side
            my += z * along - x * rise
            mz += x * side - y * along
        if self._hull:
            slope, (x, y, z) = self._hull
            slope *= -abs(u + q * z - r * y)
            side, rise = slope * (v + r * x - p * z), slope * (w + p * y - q * x)
            fy, fz = fy + side, fz + rise
            mx, my, mz = mx + y * rise - z * side, my - x * rise, mz + x * side
        if self._propeller:
            _, y, z = self._propeller.position_m
            thrust = propeller_thrust(self._propeller, self._density, self.revolutions, u)
            fx, my, mz = fx + thrust, my + z * thrust, mz - y * thrust
        return fx, fy, fz, mx, my, mz


def surfaces_of(vehicle: Vehicle, density_kg_m3: float, drag_scale: float) -> Surfaces | None:
    """The vehicle's `Surfaces`, or None if it has no fins, propeller or hull lift."""
    fitted = vehicle.fins or vehicle.propeller or vehicle.body.hull_lift
    return Surfaces(vehicle, density_kg_m3, drag_scale) if fitted else None
