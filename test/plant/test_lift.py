"""Fins, hull lift, the propeller and their servos, against closed forms."""

import math

import numpy as np
import pytest

from moonpool.config.loading import read_scenario
from moonpool.physics.lift import Foil, Surfaces, propeller_thrust
from moonpool.plant.servos import Servos
from moonpool.signals import Values

DOLPHIN = read_scenario(None, {"vehicle": "dolphin"}).vehicle
RUDDER = DOLPHIN.fins[-1]


def test_the_lift_slope_has_the_limits_of_wing_theory():
    slender, long = (Foil(RUDDER.model_copy(update={"aspect_ratio": a})) for a in (0.1, 1e4))
    assert slender.slope == pytest.approx(math.pi * 0.1 / 2, rel=0.06)
    assert long.slope == pytest.approx(0.9 * math.tau, rel=1e-3)


def test_lift_is_greatest_at_the_stall_and_has_no_jumps():
    angles = np.radians(np.arange(-1800, 1801) / 10)
    lift, drag = np.transpose([Foil(RUDDER).coefficients(angle) for angle in angles])
    assert math.degrees(angles[lift.argmax()]) == pytest.approx(RUDDER.stall_deg)
    assert np.abs(np.diff(lift)).max() < 0.01
    assert lift == pytest.approx(-lift[::-1], abs=1e-12)
    assert drag.min() > 0


def test_a_rudder_pushes_the_stern_one_way_and_the_bow_the_other():
    surfaces = Surfaces(DOLPHIN, 1025)
    surfaces.angles_rad[-1] = 0.1
    wrench = surfaces.wrench((5, 0, 0, 0, 0, 0))
    side_n = 1025 / 2 * 25 * 0.7 * Foil(RUDDER).slope * 0.1
    assert (wrench[1], wrench[5]) == pytest.approx((side_n, -3.6 * side_n))
    assert RUDDER.senses == {"heading": -1}


def test_surfaces_never_add_energy():
    surfaces, chance = Surfaces(DOLPHIN, 1025), np.random.default_rng(1)
    for velocity in chance.normal(0, 3, (300, 6)):
        surfaces.angles_rad = chance.uniform(-0.4, 0.4, len(DOLPHIN.fins)).tolist()
        assert np.dot(surfaces.wrench(velocity), velocity) < 0


def test_thrust_falls_from_the_bollard_pull_to_nothing():
    propeller = DOLPHIN.propeller
    assert propeller_thrust(propeller, 1000, 0.75, 0) == pytest.approx(1000 * 100 * 0.8**4 * 0.6)
    assert propeller_thrust(propeller, 1000, 0.75, 1.3 * 10 * 0.8) == pytest.approx(0, abs=1e-9)


def test_servos_keep_their_limits_and_go_to_neutral_on_a_stale_or_bad_command():
    surfaces = Surfaces(DOLPHIN, 1025)
    servos, angles = Servos(DOLPHIN, surfaces, 0.35), []
    for tick in range(40):
        if tick < 20:
            servos.command(Values.of(0, {"rudder": 3, "keel": 1}), 0)
        servos.advance(0.1)
        angles.append(math.degrees(surfaces.angles_rad[-1]))
        assert surfaces.angles_rad[1] == 0
    assert (angles[4], max(angles), angles[-1]) == pytest.approx((10, 25, 0))
    servos.command(Values.of(0, {"rudder": 1, "propeller": math.nan}), 0)
    servos.advance(0.1)
    assert (surfaces.angles_rad[-1], surfaces.revolutions) == (0, 0)
