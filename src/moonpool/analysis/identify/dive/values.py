"""What a dive showed, as keys of the vehicle file."""

from typing import Any

import numpy as np

from moonpool.analysis.identify.dive.thrust import deadband_n
from moonpool.config.vehicle import Body, ThrusterModel
from moonpool.physics.thruster import dead_zone


def body_values(body: Body, mass: dict[int, float], drag: dict[int, float]) -> dict[str, Any]:
    """`mass` and `drag` are scales, by axis. What is weighed in air stays, if it can."""
    values: dict[str, Any] = {}
    if mass:
        rigid, added = (
            np.array([*[body.mass_kg] * 3, *body.inertia_kg_m2]),
            np.array(body.added_mass),
        )
        scales = np.array([mass.get(axis, 1.0) for axis in range(6)])
        total = scales * (rigid + added)
        kept = np.minimum(rigid, [*[total[:3].min()] * 3, *total[3:]])
        if kept[0] < rigid[0]:
            values["mass_kg"] = _short(kept[0])
        if (kept < rigid)[3:].any():
            values["inertia_kg_m2"] = list(map(_short, kept[3:]))
        values["added_mass"] = list(map(_short, total - kept))
        if body.regimes and {0, 1, 2} <= set(mass) and (total - kept)[:3].any():
            hover = scales * (rigid + body.regimes.hover_added_mass * added)
            factor = (hover - kept)[:3].sum() / (total - kept)[:3].sum()
            values["regimes"] = body.regimes.model_dump() | {"hover_added_mass": _short(factor)}
    for key in ("quadratic_drag", "linear_drag") if drag else ():
        values[key] = [_short(x * drag.get(axis, 1.0)) for axis, x in enumerate(getattr(body, key))]
    return values


def thruster_values(make: ThrusterModel, scale: float | None, rate: float | None) -> dict[str, Any]:
    """`scale` is that of the deadband. A wider dead zone moves the rest of the curve outwards."""
    values: dict[str, Any] = {} if rate is None else {"rate": _short(rate)}
    if scale is None:
        return values
    values["deadband_n"] = _short(max(deadband_n(make, scale), 0.0))
    if any(zone := dead_zone(make)):
        throttles, forces = np.transpose(make.curve)
        moved = throttles + (max(scale, 0.05) - 1) * np.clip(throttles, *zone)
        moved = np.round(moved, 4)
        within = np.unique(np.clip(moved, -1, 1))
        curve = [[float(x), _short(np.interp(x, moved, forces))] for x in within]
        values["forward_n"] = min(make.forward_n, curve[-1][1])
        values["reverse_n"] = min(make.reverse_n, -curve[0][1])
        values["curve"] = curve
    return values


def _short(value: Any) -> float:
    return float(f"{value:.4g}")
