"""Seeded cables from 0.5 m to 10 km, floating to heavy and taut to slack, shaken at the top."""

import math

import numpy as np

from moonpool.config.cable import Attachment, Cable, PointMass, Section, Water
from moonpool.tether import Tether


def spread(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _section(rng, length):
    diameter = min(spread(rng, 0.002, 0.1), length / 50)
    area = math.pi * diameter**2 / 4
    stiffness = spread(rng, 1e8, 1e11) * area
    bending = rng.choice([0, 1]) * stiffness * diameter**2 / 16 * spread(rng, 1e-3, 1)
    return Section(
        length_m=length,
        diameter_m=diameter,
        mass_kg_per_m=area * rng.choice([500, 950, 1025, 1025, 1100, 2000, 7800]),
        axial_stiffness_n=stiffness,
        bending_stiffness_nm2=bending,
        segments=int(rng.integers(3, 25)),
    )


def _point(rng, cable_kg, sign):
    mass = cable_kg * spread(rng, 0.01, 5)
    return {"mass_kg": mass, "weight_n": sign * 7 * mass, "drag_area_m2": (mass / 2000) ** (2 / 3)}


def random_tether(seed):
    """A cable in equilibrium, and the generator that made it."""
    rng = np.random.default_rng(seed)
    length, parts = spread(rng, 0.5, 1e4), rng.uniform(0.3, 1, rng.integers(1, 4))
    sections = [_section(rng, length * part / parts.sum()) for part in parts]
    mass = sum(s.mass_kg_per_m * s.length_m for s in sections)
    attachments = [
        Attachment(from_end_m=length * rng.uniform(0.05, 0.9), **_point(rng, 0.2 * mass, sign))
        for sign in rng.choice([-1, 1], rng.integers(0, 3))
    ]
    top = np.array([0, 0, rng.choice([0, -0.05, -0.3, 0.02]) * length])
    depth = rng.choice([0.4, 0.8, 5]) * length
    current = [
        {"depth_m": at * length, "velocity_mps": (*rng.normal(0, 0.4, 2), 0)}
        for at in (0, 0.3, 0.7)[: rng.choice([0, 0, 1, 3])]
    ]
    if rng.random() < 0.5:
        far = PointMass(**_point(rng, mass, rng.choice([-1, 0, 1, 1, 1]))) if seed % 3 else None
    else:
        way = rng.normal(size=3) * ((1, 1, 1) if seed % 5 else (0, 0, 1))
        way[2] = -abs(way[2])
        far = top + way / np.linalg.norm(way) * length * rng.choice([0.1, 0.6, 0.9, 0.99, 1.002])
        far[2] = max(far[2], -depth)
    cable = Cable(sections=sections, attachments=attachments)
    water = Water(current=current, seabed={"depth_m": depth})
    return Tether(cable, top, far, water=water), rng


def shake(tether, rng):
    """Two periods of motion at the top, with the winch turning in half of the cases."""
    length = tether.length_m
    size = min(0.05 * length, 2.0)
    period = max(math.tau * size / rng.uniform(0.2, 1.5), 0.5)
    times = np.linspace(0, 2 * period, 81)
    wave = 1 - np.cos(math.tau * times / period)
    top = tether.shape_m[-1] + np.outer(wave, 0.5 * size * rng.uniform(-1, 1, 3))
    return tether.run(times, top, length_m=length - rng.choice([0, 0.5]) * size * wave)
