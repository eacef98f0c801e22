"""The commands that make up for a thruster's lag and deadband."""

import pytest

from made_up import CENTRE, UP, made_up
from moonpool.actuation.lag import LagCompensator, past_deadband


def command(wanted_n, spin, share=0.5, rate=0.25, deadband_n=0, scales=(1, 1)):
    vehicle = made_up("heave", [(CENTRE, UP)], {"rate": rate, "deadband_n": deadband_n})
    compensator = LagCompensator(vehicle, 0.2)
    compensator.model.spins[0] = spin
    compensator.model.rate_scale, compensator.model.deadband_scale = scales
    return compensator.commands([wanted_n], share)[0]


@pytest.mark.parametrize("sense", [1, -1])
def test_it_closes_a_share_of_the_gap_in_spin_in_each_period(sense):
    """dw/dt = k (u − w|w|), so u = 3² + 0.5 (4 − 3) / (0.25 × 0.2)."""
    assert command(sense * 16, sense * 3) == pytest.approx(sense * 19)
    assert command(sense * 4, sense * 3) == pytest.approx(sense * -1)
    assert command(sense * 16, sense * 3, scales=(0.4, 1)) == pytest.approx(sense * 34)


def test_a_quick_thruster_is_left_alone_and_the_limits_hold():
    assert command(16, -3, rate=25) == pytest.approx(16)
    assert (command(49, 0), command(-36, 0)) == (50, -40)


@pytest.mark.parametrize(("wanted_n", "given_n"), [(0.61, 6.61), (-0.61, -6.61), (0.59, 0), (0, 0)])
def test_the_learnt_deadband_is_crossed_only_for_a_tenth_of_itself(wanted_n, given_n):
    assert command(wanted_n, 0, 0, deadband_n=4, scales=(1, 1.5)) == pytest.approx(given_n)


def test_nothing_is_added_to_no_force():
    assert [past_deadband(n, 3) for n in (0, 1e-10, 2**-20, -2)] == [0, 0, 3 + 2**-20, -5]
