"""A rigid body in water, in Fossen's form with diagonal mass and drag."""

import math
from collections.abc import Sequence

from moonpool.config.vehicle import Body, Regimes
from moonpool.frames import GRAVITY_MPS2, clip
from moonpool.signals import ZERO, Numbers, Vector

HOVER_MEMORY_S = 10.0
"""Travel slower than `hover_travel_m` in this time is forgotten, so drift is hover. Assumed."""


class Hydrodynamics:
    """The coefficients of one vehicle. `travel_m` is the flow regime: see `travelled`."""

    def __init__(
        self,
        body: Body,
        mass_scale: float = 1.0,
        drag_scale: float = 1.0,
        inertia_scales: Vector = (1.0, 1.0, 1.0),
    ) -> None:
        self.body = body
        scales = [mass_scale * scale for scale in (1.0, 1.0, 1.0, *inertia_scales)]
        rigid = (*[body.mass_kg] * 3, *body.inertia_kg_m2)
        self._rigid = [scale * m for scale, m in zip(scales, rigid, strict=True)]
        self._added = [scale * m for scale, m in zip(scales, body.added_mass, strict=True)]
        self._quadratic = [drag_scale * c for c in body.quadratic_drag]
        self.linear = tuple(drag_scale * c for c in body.linear_drag)
        self._coupling = drag_scale * body.sway_from_yaw_n_s, drag_scale * body.yaw_from_sway_n_s
        self._buoyancy_n = body.mass_kg * GRAVITY_MPS2 + body.net_buoyancy_n
        self.hover = self._coefficients(ZERO)
        self.translation = self._coefficients((math.inf,) * 3)

    def coefficients(self, travel_m: Vector) -> tuple[Numbers, Numbers]:
        """Effective mass and quadratic drag on each of the six axes."""
        regimes = self.body.regimes
        if regimes is None or max(map(abs, travel_m)) < regimes.hover_travel_m:
            return self.hover
        return self._coefficients(travel_m)

    def travelled(self, travel_m: Vector, velocity_mps: Sequence[float], dt: float) -> Vector:
        """The signed distance through the water on each axis since its motion last reversed."""
        regimes = self.body.regimes
        if regimes is None:
            return travel_m
        drift = regimes.hover_travel_m / HOVER_MEMORY_S
        fade = math.exp(-4 * dt / HOVER_MEMORY_S)
        x, y, z = (
            v * dt + (0.0 if s * v < 0 else s * fade if abs(v) < drift else s)
            for s, v in zip(travel_m, velocity_mps, strict=True)
        )
        return x, y, z

    def forces(
        self, mass: Numbers, drag: Numbers, velocity: Sequence[float], up: Vector, z_m: float
    ) -> Numbers:
        """Coriolis (with the Munk moment), drag and restoring forces, in the body frame.

        `velocity` has six components, through the water; `up` is the vertical in the body frame.
        """
        u, v, w, p, q, r = velocity
        mu, mv, mw = mass[0] * u, mass[1] * v, mass[2] * w
        hp, hq, hr = mass[3] * p, mass[4] * q, mass[5] * r
        d0, d1, d2, d3, d4, d5 = self.linear
        c0, c1, c2, c3, c4, c5 = drag
        sway_from_yaw, yaw_from_sway = self._coupling
        x, y, z = up
        bx, by, bz = self.body.buoyancy_centre_m
        buoyancy = self._buoyancy_n
        net = self.body.net_buoyancy_n - buoyancy * clip(z_m / self.body.height_m, 0.0, 1.0)
        return (
            r * mv - q * mw - (d0 + c0 * abs(u)) * u + net * x,
            p * mw - r * mu - (d1 + c1 * abs(v)) * v + net * y - sway_from_yaw * r,
            q * mu - p * mv - (d2 + c2 * abs(w)) * w + net * z,
            w * mv
            - v * mw
            + r * hq
            - q * hr
            - (d3 + c3 * abs(p)) * p
            + buoyancy * (by * z - bz * y),
            u * mw
            - w * mu
            + p * hr
            - r * hp
            - (d4 + c4 * abs(q)) * q
            + buoyancy * (bz * x - bx * z),
            (v * mu - u * mv + q * hp - p * hq - (d5 + c5 * abs(r)) * r - yaw_from_sway * v)
            + buoyancy * (bx * y - by * x),
        )

    def drags(self, drag: Numbers, velocity: Sequence[float]) -> list[float]:
        """The part of `forces` that is each axis's own drag."""
        parts = zip(self.linear, drag, velocity, strict=True)
        return [-(linear + quadratic * abs(v)) * v for linear, quadratic, v in parts]

    def _coefficients(self, travel_m: Vector) -> tuple[Numbers, Numbers]:
        factors = [regime(self.body.regimes, abs(s)) for s in travel_m] + [(1.0, 1.0)] * 3
        mass = (m + a * f for m, a, (f, _) in zip(self._rigid, self._added, factors, strict=True))
        drag = (c * f for c, (_, f) in zip(self._quadratic, factors, strict=True))
        return tuple(mass), tuple(drag)


def regime(regimes: Regimes | None, travel_m: float) -> tuple[float, float]:
    """Added mass and drag over their values in translation (Morrison 1994, Table 2.3)."""
    if regimes is None:
        return 1.0, 1.0
    if travel_m < regimes.hover_travel_m:
        return regimes.hover_added_mass, regimes.hover_drag
    developed = min(0.4 * travel_m / regimes.length_m, 1.0)
    return regimes.hover_added_mass + developed * (1 - regimes.hover_added_mass), developed
