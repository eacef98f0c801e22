import numpy as np
import pytest
from scipy.integrate import solve_ivp

from moonpool.analysis.identify.decay.log import Swing, log_decrement
from moonpool.analysis.identify.findings import Request, identify
from moonpool.config.yaml_file import dump_yaml, read_yaml
from moonpool.errors import InputError, RunError
from moonpool.tables.table import write_table

MASS, DRAG, SPRING = 1506, 5431, 597.9  # Morrison (1994), Table 2.1: run 2bp3
TIME = np.arange(0, 60, 0.125)


def decay(mass=MASS, quadratic=DRAG, linear=0.0, start=(0.15, 0), time=TIME):
    def rates(_, state):
        z, w = state
        return w, -(SPRING * z + linear * w + quadratic * w * abs(w)) / mass

    return solve_ivp(rates, time[[0, -1]], start, t_eval=time, rtol=1e-9, atol=1e-11).y[0]


def noisy(values, noise=0.002, seed=0):
    return values + np.random.default_rng(seed).normal(0, noise, len(values))


def fit(tmp_path, time=TIME, options=(), **columns):
    write_table(tmp_path / "d.csv", ["time_s", *columns], zip(time, *columns.values(), strict=True))
    findings = identify(Request(str(tmp_path / "d.csv"), **{"spring_n_m": SPRING, **dict(options)}))
    return findings, {estimate.name: estimate for estimate in findings.estimates}


def test_run_2bp3_through_the_command(moonpool, tmp_path):
    write_table(
        tmp_path / "run.csv", ["time_s", "depth_m"], zip(TIME, noisy(1.35 - decay()), strict=True)
    )
    body = {
        "mass_kg": 500,
        "inertia_kg_m2": [1, 2, 3],
        "added_mass": [9] * 6,
        "quadratic_drag": [8] * 6,
        "regimes": {"length_m": 0.9},
    }
    (tmp_path / "v.yaml").write_text(dump_yaml({"name": "v", "body": body}))
    done = moonpool("identify", "run.csv", "--spring", SPRING, "--vehicle", "v.yaml")
    assert done.returncode == 0, done.stderr
    assert "heave: quadratic drag fits best" in done.stdout
    assert "What this log cannot determine" in done.stdout
    found = read_yaml(tmp_path / "run-fit/values.yaml")["body"]
    assert 500 + 2 * found["added_mass"].pop(2) == pytest.approx(MASS, rel=0.02)
    assert 8 * found["quadratic_drag"].pop(2) == pytest.approx(DRAG, rel=0.05)
    assert (found["added_mass"], found["quadratic_drag"]) == ([9] * 5, [8] * 5)
    assert (tmp_path / "run-fit/fit.png").read_bytes().startswith(b"\x89PNG")


def test_log_decrement_of_a_linear_oscillator_in_closed_form():
    z = 0.1 * np.exp(-0.03 * TIME) * np.cos(1.2 * TIME) - 2
    guess = log_decrement(Swing.of(TIME, z))
    assert guess.a1 == pytest.approx(0.06, rel=0.05)
    assert abs(guess.a2) < 0.05
    assert guess.a3 == pytest.approx(1.2**2 + 0.03**2, rel=0.01)


@pytest.mark.parametrize(
    ("model", "quadratic", "linear"),
    [("linear drag", 0, 639), ("quadratic and linear drag", 2613, 117)],
)
def test_the_true_model_is_chosen(tmp_path, model, quadratic, linear):
    findings, found = fit(tmp_path, z_m=noisy(decay(MASS, quadratic, linear)))
    assert f": {model} fits best" in findings.title
    estimate = found["heave linear drag"]
    assert abs(estimate.value - linear) < 3 * estimate.sigma < 0.3 * linear


def test_a_hold_spikes_and_repeated_samples(tmp_path):
    z = noisy(np.r_[np.zeros(40), np.linspace(0, 0.15, 24), np.full(60, 0.15), decay()])
    z[[20, 200, 333]] += 0.5, -0.3, 0.2
    time = np.arange(3 * len(z)) * 0.125 / 3
    _, found = fit(tmp_path, time, z_m=np.repeat(z, 3), x_m=noisy(0 * time))
    assert found["heave effective mass"].value == pytest.approx(MASS, rel=0.02)
    assert found["heave quadratic drag"].value == pytest.approx(DRAG, rel=0.05)


def test_coupled_sway_and_yaw_across_north(tmp_path):
    def rates(_, state):
        y, v, yaw, r = state
        sway = -(SPRING * y + 4000 * v * abs(v) + 60 * r) / 1300
        return v, sway, r, -(150 * yaw + 300 * r * abs(r) + 35 * v) / 200

    y, _, yaw, _ = solve_ivp(rates, (0, 60), (0.2, 0, 0.3, 0), t_eval=TIME, rtol=1e-9).y
    heading = noisy(-np.degrees(yaw), 0.2, seed=1) % 360
    findings, found = fit(
        tmp_path, options={"torsion_n_m_rad": 150}, y_m=noisy(y), heading_deg=heading
    )
    for estimate, true in zip(found.values(), (1300, 4000, 60, 200, 300, 35), strict=True):
        assert abs(estimate.value - true) < 3.5 * estimate.sigma < 0.25 * true
    assert findings.settings["body"]["yaw_from_sway_n_s"] == pytest.approx(35, rel=0.1)


def test_a_short_small_swing_cannot_tell_the_models_apart(tmp_path):
    findings, _ = fit(tmp_path, TIME[:130], z_m=noisy(decay(start=(0.03, 0))[:130]))
    assert "The form of the drag" in findings.report()


@pytest.mark.parametrize(
    ("options", "columns", "message"),
    [
        ({"spring_n_m": None}, {"z_m": decay()}, "Give --spring"),
        ({}, {"z_m": noisy(0 * TIME)}, "does not swing"),
        ({}, {"z_m": 0 * TIME}, "does not swing"),
        ({}, {"tension": decay()}, "no column of position"),
        ({}, {"height": decay()}, "'height' looks meant as z_m"),
        ({"axes": ("sway",)}, {"z_m": decay()}, "no column for sway"),
        ({"end_s": 2}, {"z_m": decay()}, "needs 30"),
    ],
)
def test_what_cannot_be_fitted_is_refused(tmp_path, options, columns, message):
    with pytest.raises(InputError, match=message):
        fit(tmp_path, options=options, **columns)


def test_a_drift_gives_no_mass(tmp_path):
    with pytest.raises(RunError, match="too little of a swing"):
        fit(tmp_path, z_m=0.01 * TIME)


def test_a_motion_that_is_not_one_decay(tmp_path):
    findings, _ = fit(tmp_path, z_m=noisy(np.r_[decay()[:200], -decay()[:280]]))
    assert "misses by more than the noise" in findings.report()
    with pytest.raises(RunError, match="not one free decay"):
        fit(tmp_path, z_m=noisy(0.1 * np.cos(0.02 * TIME**2)))
