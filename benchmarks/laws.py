"""Every control law, in clean and in rough water: true errors, the worst of several seeds.

python benchmarks/laws.py [SEEDS]
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import joblib
import numpy as np

from moonpool.components import load_plugins
from moonpool.config.loading import changed
from moonpool.plant.waters import LIGHT, TYPICAL
from moonpool.scenarios import load_scenario
from moonpool.simulation import simulate

EXAMPLE = Path(__file__).parents[1] / "docs" / "examples" / "sliding_mode.py"
LAWS = ("tracking", "pid", "dahlin", "morrison", "sliding-mode")
START = {"plant.start": {"depth_m": 10}}
CASES = {
    "Hylas, 30 N": ("hylas-hover", {"plant.steady_force_n": [21, 0, -21], "duration_s": 90}),
    "BlueROV2 box, clean": ("bluerov2-rough", START),
    "typical": ("bluerov2-rough", START | dict(TYPICAL)),
    "light": ("bluerov2-rough", START | dict(LIGHT)),
}


def fly(law, case, seed):
    """RMS distance from the reference after the first 20 s, the most tilt, and any failsafe."""
    load_plugins([EXAMPLE])
    name, changes = CASES[case]
    scenario = load_scenario(name, {"control.law": law, "seed": seed, "expect": []})
    if name == "bluerov2-rough":
        scenario = changed(scenario, {"plant": {}})
    with TemporaryDirectory() as folder:
        run = simulate(changed(scenario, changes), Path(folder), html=False)
    track, later = run.track, run.track["time_s"] > 20
    off = [track[f"true_{axis}_m"] - track[f"ref_{axis}_m"] for axis in "xyz"]
    upright = np.cos(track["true_roll_rad"]) * np.cos(track["true_pitch_rad"])
    rms_m = np.sqrt(np.nanmean(np.sum(np.square(off), axis=0)[later]))
    return rms_m, np.degrees(np.arccos(np.nanmin(upright))), run.outcome == "failsafe"


def cell(results):
    rms_m, tilt_deg, failed = np.max(results, axis=0)
    return "failsafe" if failed else f"{rms_m:.3f} m, {tilt_deg:.0f}°"


def main(seeds):
    print(f"| law | {' | '.join(CASES)} |\n|---|{'---|' * len(CASES)}")
    with joblib.Parallel(n_jobs=-1) as parallel:
        for law in LAWS:
            jobs = ([joblib.delayed(fly)(law, case, s) for s in range(seeds)] for case in CASES)
            print(f"| `{law}` | {' | '.join(cell(parallel(each)) for each in jobs)} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 3)
