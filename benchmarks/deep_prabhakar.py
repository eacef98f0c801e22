"""Two comparisons with Prabhakar (2005): the step response of equation 5.13, and ROPOS's relief.

Usage: python benchmarks/deep_prabhakar.py [step] [relief]
"""

import sys
from pathlib import Path

import numpy as np
from scipy import optimize, signal, stats
from tether_moordyn import run_moordyn

from moonpool.analysis.identify.cable import fit as deep_fit
from moonpool.analysis.identify.cable import trials
from moonpool.config.loading import read_scenario
from moonpool.plant.tethered.rigging import true_model
from moonpool.tether import Tether

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
from bare_cable import tow

STEP_S, SHIP_M = 2, trials.stepped(50, 50, 2, 3000)
EQUATION = np.array([[7.111e4], [453.3], [50]])
CLUMPED = """--- MoorDyn Input File ---
The clump-weight model of section 5.4, from the thesis's own numbers
--- LINE TYPES ---
TypeName Diam Mass/m EA BA/-zeta EI Cd Ca CdAx CaAx
(name) (m) (kg/m) (N) (N-s/-) (N-m^2) (-) (-) (-) (-)
cable 0.0254 2.028 2.17e6 -0.5 0 1.65 1.0 0.01 0
--- POINT PROPERTIES ---
ID Type X Y Z Mass Volume CdA Ca
(#) (-) (m) (m) (m) (kg) (m^3) (m^2) (-)
1 Free 0 0 -1782.9 439.1 0.03879 16.97 0.5
2 Coupled 0 0 0 0 0 0 0
--- LINES ---
ID LineType AttachA AttachB UnstrLen NumSegs LineOutputs
(#) (name) (#) (#) (m) (-) (-)
1 cable 1 2 1769 40 -
--- OPTIONS ---
0 writeLog
0.01 dtM
1025 WtrDnsty
5000 WtrDpth
300 TmaxIC
1e-5 threshIC
1 disableOutput
1 disableOutTime
--- END ---
"""


def smith(time_s, share):
    """Smith's method, which the thesis used: a and b from the times to 20 % and 60 %."""
    t20, t60 = (time_s[np.argmax(share >= level)] - 50 for level in (0.2, 0.6))

    def times(damping):
        t, y = signal.step(([1], [1, 2 * damping, 1]), T=np.linspace(0, 20, 4000))
        return [t[np.argmax(y >= level)] for level in (0.2, 0.6)]

    damping = optimize.brentq(lambda z: np.divide(*times(z)) - t20 / t60, 0.05, 8)
    period_s = t60 / times(damping)[1]
    return period_s**2, 2 * damping * period_s


def describe(label, end_m):
    run = deep_fit.Run(STEP_S, SHIP_M, end_m - end_m[0], slice(None))
    a, b, delay_s = deep_fit.fit_dead_time(run, 50).values
    his_m = run.errors(deep_fit.dead_time(run, EQUATION, 50))[1]
    by_smith = smith(run.time_s, run.point_m / 50)
    print(
        f"{label}: half way in {run.time_s[np.argmax(run.point_m > 25)]:.0f} s; a, b, θ = {a:.0f}, "
        f"{b:.0f}, {delay_s:.0f}, or by Smith {by_smith[0]:.0f}, {by_smith[1]:.0f}; "
        f"equation 5.13 is within {his_m:.2f} m RMS",
        flush=True,
    )


def clumped(drag=1.0, clump_drag=1.0):
    model = trials.controlled_model(read_scenario("ropos-hold", {}))
    sections = [
        s.model_copy(update={"normal_drag": drag * s.normal_drag}) for s in model.cable.sections
    ]
    areas = tuple(clump_drag * area for area in model.end_body.drag_area_m2)
    update = {
        "cable": model.cable.model_copy(update={"sections": tuple(sections)}),
        "end_body": model.end_body.model_copy(update={"drag_area_m2": areas}),
    }
    return trials.trial(model.model_copy(update=update), STEP_S, SHIP_M).point_m


def step():
    time_s, top_m = STEP_S * np.arange(len(SHIP_M)), np.outer(SHIP_M, (1, 0, 0))
    run = deep_fit.Run(STEP_S, SHIP_M, SHIP_M, slice(None))
    describe("equation 5.13", deep_fit.dead_time(run, EQUATION, 50)[:, 0].real)
    describe("moonpool", ours := clumped())
    theirs = np.append(0, run_moordyn(CLUMPED, np.c_[time_s, top_m])[1][:, 0])
    describe(f"MoorDyn, within {abs(theirs - ours).max():.2f} m of moonpool", theirs)
    scenario = read_scenario("ropos-hold", {"plant.current_mps": [0, 0, 0]})
    whole = Tether(true_model(scenario).cable, top_m[0], scenario.plant.start.position_m)
    describe("the whole tether", whole.run(time_s, top_m, from_end_m=602).node_m[:, 0])
    for drags in ((2, 2), (1, 4)):
        describe("drag of cable × {}, of clump × {}".format(*drags), clumped(*drags))


def relief(count=16):
    """A Latin hypercube of what the thesis leaves out. The vehicle is a point that can rise."""
    keys = "vehicle.body.net_buoyancy_n", "vehicle.body.quadratic_drag", "plant.start.east_m"
    sample = stats.qmc.LatinHypercube(3, seed=0).random(count)
    ratios = {"upstream": [], "downstream": []}
    for buoyancy_n, drag, east_m in stats.qmc.scale(
        sample, (-600, 0.5, -250), (200, 2, 250)
    ).tolist():
        drags = [drag * x for x in read_scenario("ropos-hold", {}).vehicle.body.quadratic_drag]
        data = dict(zip(keys, (buoyancy_n, drags, east_m), strict=True))
        data["mission.waypoints"] = [{"east_m": east_m, "depth_m": 2100}]
        held, left = (tow("ropos-hold", {**data, "deep.controller": c}) for c in ("dahlin", "none"))
        ratio = left.force_n[-1200:].mean() / held.force_n[-1200:].mean()
        ratios["upstream" if east_m > 0 else "downstream"].append(ratio)
        print(
            f"buoyancy {buoyancy_n:+4.0f} N, drag × {drag:.2f}, {east_m:+4.0f} m upstream: "
            f"the force falls {ratio:.2f} times",
            flush=True,
        )
    for side, found in ratios.items():
        print(f"{side}: {min(found):.2f} to {max(found):.2f}, median {np.median(found):.2f}")


if __name__ == "__main__":
    parts = {"step": step, "relief": relief}
    for name in sys.argv[1:] or parts:
        parts[name]()
