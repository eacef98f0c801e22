"""Reduced and spectral models, and `identify` on scenarios and logs."""

import math

import numpy as np
import pytest
from scipy import optimize, special

from moonpool.analysis.identify.cable import fit as deep_fit
from moonpool.analysis.identify.cable import trials as deep_cable
from moonpool.analysis.identify.cable.spectral import Spectral
from moonpool.analysis.identify.findings import Request, identify
from moonpool.config.cable import Cable, PointMass, Section, TetherModel, Water
from moonpool.config.deep import Deep
from moonpool.config.loading import read_scenario
from moonpool.control.ship.link_model import trail
from moonpool.errors import InputError
from moonpool.tables.table import write_table

MANGUS = read_scenario("mangus-move", {})


def model_of(name):
    return deep_cable.controlled_model(read_scenario(name, {}))


def test_identify_ranks_the_forms_as_hover_did_and_gives_the_shipped_settings():
    findings = identify(Request("mangus-move"))
    rows = {line[:30].strip(): line[30:].split() for line in findings.details}
    forms = ("nonlinear eighth order", "nonlinear second order", "linear second order")
    for run in (0, 2):
        best, middle, worst = (float(rows[form][run]) for form in forms)
        assert best < middle < worst
    found = Deep(**findings.settings["deep"])
    assert found.lambda_s == pytest.approx(MANGUS.deep.lambda_s, rel=0.1)
    assert trail(found.links) == pytest.approx(trail(MANGUS.deep.links), rel=0.02)
    assert any("would resonate" in line for line in findings.details)


def test_a_noisy_log_on_any_bearing_gives_the_same_cable(tmp_path):
    run = deep_cable.trial(model_of("mangus-move"), 5, deep_fit.hover_input(4000, 5, 0.5, 3))
    ship_m, noise = run.ship_m * 1j**0.6 + 5000, np.random.default_rng(0).normal(0, 0.5, (2, 801))
    point_m = run.point_m * 1j**0.6 + 5030 + noise[0] + 1j * noise[1]
    point_m[::97] += 150
    point_m[5::11] = np.nan
    columns = (run.time_s, ship_m.real, ship_m.imag, point_m.real, point_m.imag)
    names = ("time_s", "ship_x_m", "ship_y_m", "x_m", "y_m")
    write_table(tmp_path / "log.csv", names, np.column_stack(columns))
    found = Deep(**identify(Request(str(tmp_path / "log.csv"))).settings["deep"])
    assert trail(found.links)[-1] == pytest.approx(trail(MANGUS.deep.links)[-1], rel=0.1)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([(t, t, t) for t in range(20)], "longer log"),
        ([(5 * t, 0, 0) for t in range(200)], "hardly moves"),
        ([(5000 * t, t, t) for t in range(200)], "limit"),
        ([(t + 900 * (t > 99), t, t) for t in range(200)], "gap"),
    ],
)
def test_a_log_that_cannot_be_fitted_is_refused(tmp_path, rows, words):
    write_table(tmp_path / "log.csv", ("time_s", "ship_x_m", "x_m"), rows)
    with pytest.raises(InputError, match=words):
        identify(Request(str(tmp_path / "log.csv")))


def test_the_clump_is_that_of_the_thesis():
    clump = model_of("ropos-hold").end_body
    diameter_m = (6 * clump.mass_kg / deep_cable.CLUMP_KG_M3 / math.pi) ** (1 / 3)
    assert diameter_m == pytest.approx(0.42, abs=0.005)
    # The thesis takes 405 m of bare cable, where its own lengths leave 385 m.
    assert clump.drag_area_m2[0] == pytest.approx(122.5 * math.pi * 0.21**2 * 385 / 405, rel=0.01)


def test_the_spectral_model_follows_the_full_solver():
    model = model_of("mangus-move")
    move = deep_cable.trial(model, 2, np.minimum(np.arange(600.0), 100))
    end_m = Spectral(model).run(2, np.outer(move.ship_m, (1, 0, 0)))[:, 0]
    assert abs(end_m - move.point_m).max() < 3
    assert 1.2 < Spectral(model_of("argo-heave"), (0.514, 0, 0)).heave_gain(0.8) < 1.45


def test_natural_frequencies_are_those_of_a_hanging_chain_and_a_loaded_rod():
    wire = Section(length_m=1000, diameter_m=0.02, mass_kg_per_m=1, axial_stiffness_n=1e7)
    bare = TetherModel(cable=Cable(sections=[wire]), water=Water(density_kg_per_m3=0))
    chain_rad_s = special.jn_zeros(0, 2) / 2 * math.sqrt(9.80665 / 1000)
    assert Spectral(bare).natural_rad_s()[0][:4:2] == pytest.approx(chain_rad_s, rel=0.01)
    loaded = bare.model_copy(update={"end_body": PointMass(mass_kg=2000, weight_n=2e4)})
    root = optimize.brentq(lambda x: x * math.tan(x) - 0.5, 0, 1.5)
    assert Spectral(loaded).natural_rad_s()[1][0] == pytest.approx(root * 1e7**0.5 / 1000, rel=1e-3)
