"""How the cable solver's cost grows, and what it costs inside a plant. Times are process CPU time.

Usage: python benchmarks/tether_speed.py
"""

import sys
import time
from pathlib import Path

import numpy as np

from moonpool.config.cable import Cable, Section
from moonpool.config.shipped import find
from moonpool.tether import Clamp, Coupling, Tether, read_model, start

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
from tether.rigid_body import RigidBody


def best_of(repeats, work):
    spent = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        spent.append(time.process_time() - began)
    return min(spent)


def move(segments):
    """A function that computes MANGUS's 100 m move."""
    model = read_model(find("tether", "mangus"))
    section = model.cable.sections[0].model_copy(update={"segments": segments})
    tether = Tether(Cable(sections=[section]), (0, 0, -2), model.end_body)
    times = np.arange(0, 1001, 2.0)
    top = np.outer(np.minimum(0.5 * times, 100), (1, 0, 0)) - (0, 0, 2)
    return lambda: tether.copy().run(times, top)


def ropos(dt, seconds=300):
    """Times real time: 187 clamped elements, a heaving ship, and a vehicle that moves and turns."""
    model = read_model(find("tether", "ropos"))
    vehicle = RigidBody(model.anchor_m, 4000, 3000, (0, 0, 1), drag=1500, righting=8000)
    ship = Clamp((0, 0, -1), (1, 0, 0))
    tether = Tether(
        model.cable,
        (0, 0, 0),
        model.anchor_m,
        water=model.water,
        top_clamp=ship,
        far_clamp=vehicle.clamp(),
    )
    trim, vehicle.spin[2], in_cable = -tether.far_force_n, 0.5, 0.0
    began = time.process_time()
    for t in np.arange(1, round(seconds / dt) + 1) * dt:
        ramp = min(t / 20, 1)
        vehicle.force = trim + ramp * np.array([0, 300, 0])
        top = (0.1 * t * ramp, 0, 0.5 * ramp * np.sin(0.8 * t))
        coupling, clamp, entered = vehicle.coupling(dt), vehicle.clamp(), time.process_time()
        tether.step(dt, top, coupling, top_clamp=ship, far_clamp=clamp)
        in_cable += time.process_time() - entered
        vehicle.advance(dt, tether.far_force_n, tether.far_moment_nm)
    return seconds / (time.process_time() - began), seconds / in_cable


def overhead():
    """Microseconds for a coupled step of two segments, and for a copy of fifty."""
    wire = {"length_m": 100, "diameter_m": 0.02, "mass_kg_per_m": 1, "axial_stiffness_n": 1e7}
    tether = Tether(Cable(sections=[Section(segments=2, **wire)]), (0, 0, -2))
    body = Coupling(tether.shape_m[0], np.zeros(3), np.zeros(3), 1e-3 * np.eye(3))
    step = best_of(5, lambda: [tether.step(0.02, (0, 0, -2), body) for _ in range(1000)])
    tether = start(read_model(find("tether", "mangus")), (0, 0, -2))
    return 1e3 * step, 1e3 * best_of(5, lambda: [tether.copy().time_s for _ in range(1000)])


def main():
    moves = [move(segments) for segments in (40, 400, 4000)]
    few, many, most = np.min([[best_of(1, work) for work in moves] for _ in range(9)], axis=0)
    print(
        f"40, 400 and 4000 segments: {few * 1e3:.1f}, {many * 1e3:.0f} and {most * 1e3:.0f} ms; "
        f"ratios {many / few:.1f} and {most / many:.1f}"
    )
    for dt in (0.1, 0.05, 0.02):
        whole, alone = ropos(dt)
        print(f"ROPOS at {dt} s: {whole:.0f} times real time ({alone:.0f} for the cable alone)")
    print("a coupled step of two segments: {:.0f} µs; a copy: {:.0f} µs".format(*overhead()))


if __name__ == "__main__":
    main()
