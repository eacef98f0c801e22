"""The cable that a scenario's controller acts through, and the trials that are run on it."""

import math

import numpy as np

from moonpool.analysis.identify.cable.fit import Run
from moonpool.analysis.identify.cable.spectral import Spectral
from moonpool.analysis.robust import Array
from moonpool.config.cable import Cable, CurrentAtDepth, PointMass, TetherModel
from moonpool.config.scenario import Scenario
from moonpool.control.ship.setup import ControlledPoint
from moonpool.errors import InputError
from moonpool.physics.towed import cable_model
from moonpool.tether import start

CLUMP_KG_M3 = 11320.0
"""The density of the clump weight (Prabhakar 2005, 5.3)."""
WAVE_PERIODS_S = (3.0, 16.0)
"""The range of periods at which a ship heaves. Assumed."""
SWELL_M, RESONANT_GAIN = 0.25, 1.5
"""Drag hides a resonance in a large heave, so it is looked for in this one. Both are assumed."""


def controlled_model(scenario: Scenario) -> TetherModel:
    """The cable in still water, down to the controlled point."""
    if scenario.tether is None:
        raise InputError(f"{scenario.name}: tether: missing. Add it, or use another scenario.")
    model = cable_model(scenario.tether, scenario.vehicle.body, scenario.site.water.density_kg_m3)
    model = model.model_copy(update={"water": model.water.model_copy(update={"seabed": None})})
    point = ControlledPoint.of(scenario.vehicle, scenario.tether)
    node = scenario.tether.node if point.transponder else None
    if node:
        model = clumped(model, node.from_end_m, with_end=point.towed)
    elif not point.towed:
        raise InputError(
            f"{scenario.name}: the vehicle holds its own place, and its tether has no control "
            "node, so there is nothing for the ship to position. Add tether.node."
        )
    if model.end_body is None or model.end_body.weight_n <= 0:
        raise InputError(
            f"{scenario.name}: what hangs from the controlled point has no weight in water, so the "
            "ship cannot position it. Add weight, or move tether.node up the cable."
        )
    return model


def clumped(model: TetherModel, node_m: float, with_end: bool = False) -> TetherModel:
    """With a sphere in place of all that is below the node (Prabhakar 2005, 5.3 and 5.4).

    It has the weight of all that, and the drag of the cable down to the first float or clump.
    A body at the node itself keeps its own mass and drag, and so does a towed one on the end.
    """
    cable, water = model.cable, model.water
    lower = [a for a in cable.attachments if a.from_end_m < node_m]
    kept: list[PointMass] = [a for a in cable.attachments if a.from_end_m == node_m]
    kept += [model.end_body] if with_end and model.end_body else []
    bare_from_m = max((a.from_end_m for a in lower), default=0.0)
    weight_n, area_m2, from_m, upper = sum(a.weight_n for a in lower), 0.0, 0.0, []
    for section in cable.sections:
        to_m = from_m + section.length_m
        displaced = water.density_kg_per_m3 * math.pi * section.diameter_m**2 / 4
        each_n = section.weight_n_per_m
        if each_n is None:
            each_n = (section.mass_kg_per_m - displaced) * water.gravity_mps2
        weight_n += each_n * max(min(to_m, node_m) - from_m, 0.0)
        bare_m = max(min(to_m, node_m) - max(from_m, bare_from_m), 0.0)
        area_m2 += section.normal_drag * section.diameter_m * bare_m
        if (left_m := to_m - max(from_m, node_m)) >= 1e-3:
            count = section.segments and math.ceil(section.segments * left_m / section.length_m)
            upper.append(section.model_copy(update={"length_m": left_m, "segments": count}))
        from_m = to_m
    if (out_m := (cable.paid_out_m or cable.length_m) - node_m) < 1:
        raise InputError("tether.node.from_end_m: the node is at the ship. Move it down the cable.")
    volume = max(weight_n, 0.0) / water.gravity_mps2 / (CLUMP_KG_M3 - water.density_kg_per_m3)
    east, north, up = area_m2 + sum((np.full(3, b.drag_area_m2) for b in kept), np.zeros(3))
    clump = PointMass(
        mass_kg=CLUMP_KG_M3 * volume + sum(b.mass_kg for b in kept),
        weight_n=weight_n + sum(b.weight_n for b in kept),
        added_mass_kg=water.density_kg_per_m3 * volume / 2 + sum(b.added_mass_kg for b in kept),
        drag_area_m2=(east, north, up),
    )
    above = [a for a in cable.attachments if a.from_end_m > node_m]
    moved = tuple(a.model_copy(update={"from_end_m": a.from_end_m - node_m}) for a in above)
    shorter = Cable(sections=tuple(upper), attachments=moved, paid_out_m=out_m)
    return model.model_copy(update={"cable": shorter, "end_body": clump})


def mean_flow_mps(scenario: Scenario, depth_m: float) -> float:
    """The speed of the water past the ship, as a mean down to a depth."""
    plant = scenario.plant
    flow = complex(*plant.current_mps[:2]) - complex(*scenario.ship.way_mps)
    if rows := plant.current_profile:
        profile = [complex(*row.velocity_mps[:2]) for row in rows]
        flow += np.interp(np.linspace(0, depth_m), [row.depth_m for row in rows], profile).mean()
    return float(abs(flow))


def trial(model: TetherModel, step_s: float, ship_m: Array, flow_mps: float = 0.0) -> Run:
    """Run the full cable solver behind a ship that moves east, against a flow."""
    current = (CurrentAtDepth(depth_m=0, velocity_mps=(-flow_mps, 0, 0)),)
    model = model.model_copy(update={"water": model.water.model_copy(update={"current": current})})
    top_m = np.outer(ship_m, (1.0, 0.0, 0.0))
    end_m = start(model, top_m[0]).run(step_s * np.arange(len(ship_m)), top_m).end_m[:, 0]
    return Run(step_s, ship_m, end_m - end_m[0], slice(None))


def stepped(size_m: float, lag_s: float, step_s: float, duration_s: float) -> Array:
    """A lagging ship's track after a step of its set-point (Prabhakar 2005, 5.5)."""
    return np.asarray(-size_m * np.expm1(-np.arange(0, duration_s, step_s) / lag_s))


def resonance(spectral: Spectral) -> list[str]:
    """Lines on the natural periods, with a warning if a ship's heave would resonate."""
    transverse, axial = (math.tau / rad_s for rad_s in spectral.natural_rad_s())
    periods_s = np.geomspace(*WAVE_PERIODS_S, 16)
    periods_s = np.sort(np.r_[periods_s, axial[(axial > periods_s[0]) & (axial < periods_s[-1])]])
    gains = np.array([spectral.heave_gain(math.tau / period_s, SWELL_M) for period_s in periods_s])
    # Each transverse mode comes twice, once in each plane.
    swings = ", ".join(f"{period_s:.3g}" for period_s in transverse[:6:2])
    stretches = ", ".join(f"{period_s:.3g}" for period_s in axial[:2])
    lines = [
        f"Natural periods: transverse {swings} s; axial {stretches} s.",
        f"A heave of {SWELL_M:g} m and {periods_s[0]:g} to {periods_s[-1]:g} s reaches the end at "
        f"most {gains.max():.2f} times as large, at {periods_s[gains.argmax()]:.3g} s.",
    ]
    if (loud := periods_s[gains >= RESONANT_GAIN]).size:
        lines.append(
            f"WARNING: heave with a period of {loud[0]:.2g} to {loud[-1]:.2g} s would resonate, "
            "and the cable may go slack and snap. Compensate, or change its length."
        )
    return lines
