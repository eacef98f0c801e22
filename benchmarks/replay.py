"""The speed and memory of `replay --verify`, and how well `identify` recovers a scaled plant."""

import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

CASES = (
    ("hylas-identify", (1.3, 0.7, 1.4, 0.7), {}),
    ("hylas-identify", (0.8, 1.4, 0.6, 1.4), {"wave_force_n": 5, "acoustics.outliers": 0.02}),
    ("hylas-box", (1.2, 1.3, 1.3, 0.8), {"thruster_delay_s": 0.05}),
    ("bluerov2-identify", (1.3, 0.7, 1.4, 0.7), {}),
    ("bluerov2-identify", (0.8, 1.4, 0.6, 1.4), {"wave_force_n": 1, "current_mps": [0.1, 0, 0]}),
    ("bluerov2-identify", (1.2, 0.5, 1.0, 1.0), {"thruster_delay_s": 0.15}),
)
"""Scenario; the plant's mass, drag, deadband and rate over the file's; and its other settings."""


def fly(name, folder, overrides):
    from moonpool.scenarios import load_scenario
    from moonpool.simulation import simulate

    scenario = load_scenario(name, overrides)
    simulate(scenario, folder, html=False)
    return scenario


def timed(folder):
    from moonpool.messages.store import typestore
    from moonpool.runtime.replay.settings import set_up
    from moonpool.runtime.replay.verify import verify

    typestore()
    setup, start_s = set_up(folder, {}, {}), time.process_time()
    failure = verify(setup).failure
    return (
        time.process_time() - start_s,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
        failure,
    )


def speed(root):
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for duration_s in (40, 400):
            folder = root / str(duration_s)
            pool.apply(fly, ("hylas-hover", folder, {"duration_s": duration_s}))
            cpu_s, peak_kb, failure = pool.apply(timed, (folder,))
            print(
                f"verify {duration_s} s: {failure or 'exact'}, {cpu_s:.2f} s of CPU, "
                f"{duration_s / cpu_s:.0f} times real time, peak {peak_kb / 1024:.0f} MB"
            )


def identification(root):
    from moonpool.analysis.identify.dive.values import USABLE
    from moonpool.analysis.identify.findings import Request, identify
    from moonpool.physics.body import Hydrodynamics
    from moonpool.signals import AXES

    for number, (name, scales, sea) in enumerate(CASES):
        plant = {f"plant.{key}": value for key, value in sea.items()}
        keys = ("mass", "drag", "deadband", "thruster_rate")
        plant["plant.scale"] = dict(zip(keys, scales, strict=True))
        vehicle = fly(name, root / f"dive{number}", plant).vehicle
        mass, drag = Hydrodynamics(vehicle.body, *scales[:2]).translation
        make = vehicle.models[0]
        still = [throttle for throttle, force in make.curve if not force] or [0]
        errors = {"mass": [], "drag": [], "deadband": [], "rate": []}
        beyond, late = [], "no delay"
        for found in identify(Request(str(root / f"dive{number}"))).estimates:
            owner, word, *_ = found.name.split()
            axis = AXES.index(owner) if owner in AXES else 0
            if word == "delay":
                late = str(found)
            elif truth := {
                "effective": ("mass", mass[axis]),
                "quadratic": ("drag", drag[axis]),
                "deadband": ("deadband", scales[2] * make.deadband_n),
                "dead": ("deadband", scales[2] * (max(still) - min(still))),
                "rate": ("rate", scales[3] * make.rate),
            }.get(word):
                beyond.append(abs(found.value - truth[1]) > 2 * found.sigma)
                if found.sigma < USABLE * found.value:
                    errors[truth[0]].append(abs(found.value / truth[1] - 1))
        worst = (f"{k} {max(e):.1%} of {len(e)}" if e else f"no {k}" for k, e in errors.items())
        print(f"{name} {scales} {sea}: worst {', '.join(worst)}")
        print(f"  {late}; {sum(beyond)} of {len(beyond)} values are over 2 sigma off", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in (speed, identification):
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part(Path(scratch))
