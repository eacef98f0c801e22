import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from moonpool.actuation.allocation import Allocator
from moonpool.config.loading import read_scenario
from moonpool.config.vehicle import layout

SCENARIO = read_scenario("bluerov2-hold", {})
LAYOUT = layout(SCENARIO.vehicle.thrusters)
LIMITS = (-39.9, 51.4)


def allocator():
    return Allocator(SCENARIO.vehicle, SCENARIO.control.priorities)


@given(
    st.lists(st.floats(-400, 400), min_size=6, max_size=6), st.sets(st.integers(0, 7), max_size=3)
)
def test_limits_hold_and_the_shares_tell_the_truth(wrench, dead):
    subject = allocator()
    subject.use([i not in dead for i in range(8)])
    forces, shares = subject.allocate(wrench)
    assert all(LIMITS[0] <= force <= LIMITS[1] for force in forces)
    assert not any(forces[i] for i in dead)
    given_, rows = LAYOUT @ forces, subject.rows
    assert given_[rows] == pytest.approx((np.array(shares) * wrench)[rows], abs=1e-5)


@pytest.mark.parametrize("row", range(6))
@pytest.mark.parametrize("sign", [1, -1])
def test_each_axis_reaches_what_a_linear_programme_can(row, sign):
    others = np.delete(LAYOUT, row, axis=0)
    best = -linprog(-sign * LAYOUT[row], A_eq=others, b_eq=np.zeros(5), bounds=LIMITS).fun
    forces, _ = allocator().allocate(1e4 * sign * np.eye(6)[row])
    assert sign * LAYOUT[row] @ forces == pytest.approx(best, rel=1e-6)


def test_depth_and_heading_come_first():
    _, shares = allocator().allocate([500, 0, 100, 0, 0, 20])
    assert (shares[2], shares[5]) == (1, 1)
    assert 0 < shares[0] < 0.2


def test_the_axes_of_lowest_priority_go_with_the_thrusters():
    subject = allocator()
    subject.use([False, *[True] * 7])
    assert len(subject.rows) == 6
    subject.use([False, False, *[True] * 6])
    _, shares = subject.allocate([1] * 6)
    assert np.isnan(shares).tolist() == [False, True, False, False, False, False]
