import pytest

from tether import published


@pytest.mark.parametrize("name", published.MOORDYN_CASES)
def test_agrees_with_moordyn(data, name):
    distance_m, tension_error = published.against_moordyn(data, name)
    assert distance_m < 0.25
    assert tension_error < 0.02


@pytest.mark.parametrize(("length_m", "delay_s"), published.DELAYS_S.items())
def test_delay_of_a_deep_sled(length_m, delay_s):
    assert published.delay(length_m) == pytest.approx(delay_s, rel=0.15)


def test_measured_chain_through_slack(data):
    peak, measured, least = published.chalmers_chain(data)
    assert peak == pytest.approx(measured, rel=0.05)
    assert least == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(("depth", "tension_n"), published.ORCAFLEX_STATIC_N.items())
def test_static_tension_of_orcaflex(data, depth, tension_n):
    assert published.orcaflex_static(data, depth) == pytest.approx(tension_n, rel=0.02)


@pytest.mark.parametrize("stiffness_n", published.STIFFNESSES_N)
def test_taut_line_is_smooth_as_nodes_come_and_go(stiffness_n):
    departure, segments = published.taut_payout(stiffness_n)
    assert departure < 0.02
    assert segments == (2, 8, 2)


@pytest.mark.parametrize("change", [{"tangential_drag": 0.08}, {"bending_stiffness_nm2": 9}])
def test_slack_line_gathers_in_a_lobe_and_leaves_its_tip_behind(change):
    tip_moved_m, lobe_m = published.slack_payout(**change)
    assert tip_moved_m < 40
    assert lobe_m > 5
