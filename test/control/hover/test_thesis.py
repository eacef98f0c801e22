"""The `morrison-*` presets against the figures that Morrison (1994) prints."""

import runpy
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from flying import block_of
from moonpool.reports.figures import rms
from moonpool.scenarios import load_scenario
from moonpool.signals import State

thesis = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "thesis.py"))
track, vertical, cycle = thesis["track"], thesis["vertical"], thesis["cycle"]


@cache
def transit(preset):
    return track("hylas-transit", {"control.preset": preset, "duration_s": 260})


@pytest.mark.parametrize(("preset", "printed"), thesis["HOVER_CYCLES"].items())
def test_section_4_3(preset, printed):
    tolerance = 0.3 if preset == "morrison-no-force-input" else 0.25
    assert cycle(transit(preset), 160) == pytest.approx(printed, rel=tolerance)
    at_speed = vertical(transit(preset), *thesis["CRUISE_S"])[1]
    if preset == "morrison-baseline":
        assert at_speed.mean() == pytest.approx(-0.30, abs=0.05)
    if preset == "morrison-full":
        assert rms(at_speed) < 0.003


@pytest.mark.parametrize(("pid", "least", "most"), [(False, 0.04, 0.08), (True, -0.002, 0.002)])
def test_a_steady_force_offsets_pd_but_not_pid(pid, least, most):
    settings = {"control.morrison.pid": pid, "plant.steady_force_n": [0, 0, 30], "duration_s": 160}
    run = track("hylas-hover", {"control.preset": "morrison-full", **settings})
    assert least < vertical(run, 80)[1].mean() < most


def test_delay_hurts_sooner_without_the_force_input():
    late = {"plant.acoustics.delay_s": 0.5, "duration_s": 100}
    with_input, without = (
        rms(vertical(track("hylas-hover", {"control.preset": preset, **late}), 50)[1])
        for preset in ("morrison-baseline", "morrison-no-force-input")
    )
    assert with_input < 0.06
    assert without > 2 * with_input


def test_the_tank_trial_settles_low_and_without_its_force_input_hunts():
    steady = vertical(track("hylas-tank", {}), 60)[1]
    assert -0.08 < steady.mean() < -0.04  # section 5.3: 5 to 7.5 cm
    hunting = vertical(track("hylas-tank", {"control.morrison.force_input": False}), 60)[1]
    assert np.ptp(hunting) > 3 * np.ptp(steady)


@pytest.mark.parametrize("gated", [True, False])
def test_the_outlier_gate_ignores_a_spike_but_not_a_lasting_change(gated):
    settings = {"control.preset": "morrison-full", "control.morrison.outliers": gated}
    observer, noise = (
        block_of(load_scenario("hylas-hover", settings), "observer").estimator,
        (4e-6,) * 36,
    )
    heights = []
    for step, z_m in enumerate([-2] * 8 + [-3] + [-2] * 8 + [-3] * 60):
        pose = State(0, (0, 0, z_m), (0, 0, 0, 1), pose_covariance=noise)
        heights.append(observer.handle("net_pose", pose, step * 125_000_000)[-1][1].position_m[2])
    assert (np.ptp(heights[:17]) == 0) == gated
    assert heights[-1] == pytest.approx(-3, abs=0.01)
