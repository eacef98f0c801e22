"""The solver's records: built from a cable's description, and read for exceeded ratings."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from moonpool.config.cable import Cable, PointMass, Section, Solver, Water
from moonpool.tether.kernels.layout import (
    END,
    LINE,
    NODE,
    NOMINAL_GRAVITY,
    SEGMENT,
    Record,
    Records,
)
from moonpool.tether.kernels.winch import APPEARS, GOES

Array = NDArray[np.float64]

DEFAULT_SEGMENTS = 50
DEFAULT_DAMPING_S = 1e-3
SINKING_M = 0.01
"""How far a clump's own weight presses it into the seabed (assumed)."""


class Mesh(NamedTuple):
    """All that the kernels know of a cable, in the order in which they take it."""

    lines: Records
    ends: Records
    nodes: Records
    segments: Records
    current: Array


def build_mesh(cable: Cable, body: PointMass | None, water: Water, solver: Solver) -> Mesh:
    """The records for a cable, with every node still at the origin."""
    arcs, owners = _divide(cable)
    nodes, segments = np.zeros(len(arcs), NODE), np.zeros(len(owners), SEGMENT)
    nodes["arc"] = arcs
    segments["section"] = owners + 1
    segments["full"] = segments["rest"] = np.diff(arcs)
    for index, section in enumerate(cable.sections):
        for name, value in _properties(section, water).items():
            segments[name][owners == index] = value
    for attachment in cable.attachments:
        index = 1 + int(np.argmin(abs(arcs[1:] - attachment.from_end_m)))
        _attach(nodes[index], attachment, water, segments["full"][index - 1])
    if body is not None:
        _attach(nodes[0], body, water, segments["full"][0])

    lines = np.zeros(1, LINE)
    line = lines[0]
    _set_integrator(line, solver)
    _set_seabed(line, water)
    paid = max(min(cable.paid_out_m or math.inf, arcs[-1]), shortest_length(segments))
    count = 1 + int(np.sum(paid - arcs[1:-1] > APPEARS * segments["full"][1:]))
    segments["rest"][count - 1] = paid - arcs[count - 1]
    line["paid"], line["paid0"], line["count"] = paid, paid, count
    line["stiff"] = segments["ei"].any() or segments["gj"].any()
    line["dry_weight"] = NOMINAL_GRAVITY * np.sum((segments["mass"] * segments["full"])[:count])
    return Mesh(lines, np.zeros(2, END), nodes, segments, current_table(water))


def shortest_length(segments: Records) -> float:
    """The length at which hauling in stops."""
    return float(GOES * segments["full"][0])


def current_table(water: Water) -> Array:
    """Rows of depth and velocity; at least one."""
    rows = [(row.depth_m, *row.velocity_mps) for row in water.current]
    return np.array(rows or [(0.0, 0.0, 0.0, 0.0)], dtype=float)


def _divide(cable: Cable) -> tuple[Array, NDArray[np.int64]]:
    """Each node's arc length and each segment's section. Every attachment gets a node."""
    arcs, owners = [0.0], []
    places = sorted(attachment.from_end_m for attachment in cable.attachments)
    for index, section in enumerate(cable.sections):
        start, length = arcs[-1], section.length_m
        count = section.segments or max(4, round(DEFAULT_SEGMENTS * length / cable.length_m))
        spacing, breaks = length / count, [start]
        for place in places:
            # One close to a node shares it, unless that node is an end, which carries nothing.
            below = 0.05 * spacing if breaks[-1] else 1e-3 * spacing
            above = 0.05 * spacing if index + 1 < len(cable.sections) else 1e-3 * spacing
            if breaks[-1] + below < place < start + length - above:
                breaks.append(place)
        for low, high in pairwise([*breaks, start + length]):
            pieces = max(1, round((high - start) / spacing) - round((low - start) / spacing))
            arcs.extend(np.linspace(low, high, pieces + 1)[1:])
            owners.extend([index] * pieces)
    return np.array(arcs), np.array(owners)


def _properties(section: Section, water: Water) -> dict[str, float]:
    density, diameter = water.density_kg_per_m3, section.diameter_m
    displaced = density * math.pi * diameter**2 / 4
    weight, damping = section.weight_n_per_m, section.axial_damping_ns
    if weight is None:
        weight = (section.mass_kg_per_m - displaced) * water.gravity_mps2
    return {
        "diameter": diameter,
        "mass": section.mass_kg_per_m,
        "weight": weight,
        "buoyancy": max(section.mass_kg_per_m * water.gravity_mps2 - weight, 0.0),
        "ea": section.axial_stiffness_n,
        "damping": DEFAULT_DAMPING_S * section.axial_stiffness_n if damping is None else damping,
        "ei": section.bending_stiffness_nm2,
        "gj": section.torsional_stiffness_nm2,
        "load_limit": section.working_load_n or math.inf,
        "bend_limit": section.min_bend_radius_m or 0.0,
        "drag_normal": 0.5 * density * diameter * section.normal_drag,
        "drag_tangent": 0.5 * density * math.pi * diameter * section.tangential_drag,
        "added_normal": displaced * section.normal_added_mass,
        "added_tangent": displaced * section.tangential_added_mass,
    }


def _attach(node: Record, point: PointMass, water: Water, spacing: float) -> None:
    node["mass"] += point.mass_kg
    node["added_mass"] += point.added_mass_kg
    node["weight"] += point.weight_n
    node["buoyancy"] += max(point.mass_kg * water.gravity_mps2 - point.weight_n, 0.0)
    node["drag"] += 0.5 * water.density_kg_per_m3 * np.asarray(point.drag_area_m2)
    # It leaves the water as a cube of its volume would.
    volume = node["buoyancy"] / max(water.density_kg_per_m3 * water.gravity_mps2, 1.0)
    node["height"] = max(volume ** (1 / 3), 0.02 * spacing)
    if water.seabed is not None:
        node["footprint"] = abs(node["weight"]) / (water.seabed.stiffness_pa_per_m * SINKING_M)


def _set_integrator(line: Record, solver: Solver) -> None:
    radius = solver.spectral_radius
    line["alpha_m"], line["alpha_f"] = (2 * radius - 1) / (radius + 1), radius / (radius + 1)
    line["gamma"] = 0.5 - line["alpha_m"] + line["alpha_f"]
    line["beta"] = 0.25 * (line["gamma"] + 0.5) ** 2
    line["tolerance"] = solver.tolerance
    line["min_step"] = min(solver.min_step_s, solver.max_step_s)
    line["max_step"] = line["step"] = line["last_step"] = solver.max_step_s


def _set_seabed(line: Record, water: Water) -> None:
    if water.seabed is not None:
        line["bed_z"], line["friction"] = -water.seabed.depth_m, water.seabed.friction
        line["bed_stiffness"] = water.seabed.stiffness_pa_per_m
        line["bed_damping"] = water.seabed.damping_pa_s_per_m


def breaches(mesh: Mesh) -> list[str]:
    """A sentence each for the worst breach of the working load and of the bend radius."""
    segments, arcs, found = mesh.segments, mesh.nodes["arc"], []
    load = segments["peak"] / segments["load_limit"]
    if load.max() > 1:
        i = int(np.argmax(load))
        found.append(
            f"tension reached {segments['peak'][i]:.5g} N at t = {segments['peak_time'][i]:.6g} s, "
            f"{arcs[i]:.4g} m from the far end; the working load is {segments['load_limit'][i]:g} N"
        )
    bend = segments["curvature"] * segments["bend_limit"]
    if bend.max() > 1:
        i = int(np.argmax(bend))
        found.append(
            f"the cable bent to a radius of {1 / segments['curvature'][i]:.3g} m at "
            f"t = {segments['curvature_time'][i]:.6g} s, {arcs[i]:.4g} m from the far end; "
            f"the least allowed is {segments['bend_limit'][i]:g} m"
        )
    return found
