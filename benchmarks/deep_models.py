"""Reduced models beside the papers', and ROPOS's relief on the bare cable solver."""

import sys
from pathlib import Path

import numpy as np

from moonpool.analysis.identify.cable import fit as deep_fit
from moonpool.analysis.identify.cable import trials as deep_cable
from moonpool.analysis.identify.cable.spectral import Spectral
from moonpool.config.cable import PointMass
from moonpool.config.loading import read_scenario

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
from bare_cable import tow

FORMS = ("linear second order", "nonlinear second order", deep_fit.NONLINEAR_EIGHTH)
HOVER_MPS = {740: (0.048, 0.031, 0.017), 1200: (0.051, 0.032, 0.011), 2500: (0.030, 0.027, 0.006)}
"""The identification runs of Hover (1989), Table 6-I."""
SPHERE = PointMass(mass_kg=2240, weight_n=19170, added_mass_kg=45, drag_area_m2=0.4 * 0.56)


def hover():
    for length_m, published in HOVER_MPS.items():
        scenario = read_scenario("mangus-move", {"tether.cable.paid_out_m": length_m})
        model = deep_cable.controlled_model(scenario)
        model = model.model_copy(update={"end_body": SPHERE}) if length_m == 1200 else model
        runs = [deep_cable.trial(model, 2, deep_fit.hover_input(3000, 2, 0.5, n)) for n in (1, 2)]
        fits = deep_fit.fit_all(runs[0], scenario.ship.lag_s, Spectral(model).taper)
        for form, his in zip(FORMS, published, strict=True):
            fitted, judged = (fits[form].errors(run)[0] for run in runs)
            print(f"{length_m} m, {form}: {fitted:.4f} m/s, held out {judged:.4f}; Hover {his}")
    move = deep_cable.trial(model, 2, np.minimum(np.arange(600.0), 100))
    end_m = Spectral(model).run(2, np.outer(move.ship_m, (1, 0, 0)))[:, 0]
    print(f"spectral model on the 100 m move: within {abs(end_m - move.point_m).max():.2f} m")


def prabhakar():
    model = deep_cable.controlled_model(read_scenario("ropos-hold", {}))
    step = deep_cable.trial(model, 2, deep_cable.stepped(50, 50, 2, 3000))
    fitted = deep_fit.fit_dead_time(step, 50)
    his_m = step.errors(deep_fit.dead_time(step, np.array([[7.111e4], [453.3], [50]]), 50))[1]
    print(
        f"50 m step on the clump: a, b, θ = {fitted.values.round()}, within "
        f"{fitted.errors(step)[1]:.2f} m RMS; equation 5.13 is within {his_m:.2f} m"
    )
    for east_m in (220, 150, -150):
        start = {"plant.start.east_m": east_m}
        held, left = (
            tow("ropos-hold", {**start, "deep.controller": c}) for c in ("dahlin", "none")
        )
        print(
            f"ROPOS as a point {east_m} m east of the ship: the force falls "
            f"{left.force_n[-1200:].mean() / held.force_n[-1200:].mean():.2f} times, and the node "
            f"strays {abs(held.point_m - held.point_m[0]).max():.0f} m"
        )


if __name__ == "__main__":
    hover()
    prabhakar()
