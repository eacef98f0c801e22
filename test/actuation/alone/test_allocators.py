"""Allocation on vehicles that can be worked by hand, and against a linear programme."""

import numpy as np
import pytest
from scipy.optimize import linprog

from made_up import AHEAD, CENTRE, PORT, UP, made_up
from moonpool.actuation.allocation import Allocator
from moonpool.actuation.mixing import MixedAllocator, Mixer
from moonpool.config.vehicle import layout
from moonpool.physics.thruster import Curve
from supervision.desk import rov

TWIN = [((0, 0.5, 0), AHEAD), ((0, -0.5, 0), AHEAD), (CENTRE, UP)]
"""Surge is a + b, and yaw is (b − a) / 2."""
THREE = made_up("surge heave yaw", TWIN)
EACH = Mixer((), tuple(map(tuple, np.eye(3))))


def allocator(mixed, priorities=(), vehicle=THREE):
    return MixedAllocator(vehicle, priorities, EACH) if mixed else Allocator(vehicle, priorities)


def wrench(surge=0, heave=0, yaw=0):
    return [surge, 7, heave, 8, 9, yaw]


@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize(
    ("priorities", "asked", "forces", "shares"),
    [
        ((), (60, -40, 10), (20, 40, -40), (1, 1, 1)),
        ((), (0, 0.02, 0), (0, 0, 0.02), (1, 1, 1)),
        ((), (20, 80, 0), (10, 10, 50), (1, 0.625, 1)),
        ((), (0, -50, 0), (0, 0, -40), (1, 0.8, 1)),
        ((), (0, 200, 0), (0, 0, 50), (1, 0.25, 1)),
        ((), (120, 10, 20), (25, 50, 10), (0.625, 1, 0.625)),
        ([["yaw"]], (120, 10, 20), (10, 50, 10), (0.5, 1, 1)),
        ([["roll", "surge"], ["yaw"]], (90, 10, 20), (40, 50, 10), (1, 1, 0.25)),
    ],
)
def test_a_group_is_scaled_whole_and_never_disturbs_an_earlier_one(
    mixed, priorities, asked, forces, shares
):
    given, told = allocator(mixed, priorities).allocate(wrench(*asked))
    slack = 0.004 if mixed else 1e-9
    assert given == pytest.approx(forces, rel=slack, abs=slack * 50 * (min(shares) < 1))
    wanted = [i for i, value in zip((0, 2, 5), asked, strict=True) if value]
    expected = [share for share, value in zip(shares, asked, strict=True) if value]
    assert [told[i] for i in wanted] == pytest.approx(expected, rel=4 * slack)
    assert np.isnan(told).tolist() == [False, True, False, True, True, False]


@pytest.mark.parametrize(("headroom", "limits"), [(None, (-40, 50)), (True, (-43, 53))])
def test_headroom_adds_the_deadband_to_the_limits(headroom, limits):
    vehicle = made_up("surge heave yaw", TWIN, {"deadband_n": 3})
    subject = Allocator(vehicle, (), *[headroom] * bool(headroom))
    assert [subject.allocate(wrench(heave=n))[0][2] for n in (-99, 99)] == pytest.approx(limits)


@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize(
    ("priorities", "alive", "rows", "forces"),
    [
        ((), (True, False, True), [0, 2], (10, 0, 5)),
        ([["yaw"]], (True, False, True), [5, 2], (-4, 0, 5)),
        ((), (False, False, False), [], (0, 0, 0)),
    ],
)
def test_the_axes_of_lowest_priority_go_with_a_thruster(mixed, priorities, alive, rows, forces):
    subject = allocator(mixed, priorities)
    subject.allocate(wrench(10, 5, 2)), subject.use(alive)
    assert subject.rows == rows and subject.allocate(wrench(10, 5, 2))[0] == pytest.approx(forces)


@pytest.mark.parametrize(
    ("axes", "way", "lever", "kept"),
    [
        ("heave roll", UP, (0, 1, 0), [2]),
        ("heave pitch", UP, (1, 0, 0), [2]),
        ("surge pitch", AHEAD, (0, 0, 1), [0]),
        ("sway roll", PORT, (0, 0, 1), [1]),
        ("surge yaw", AHEAD, (0, 1, 0), [5]),
    ],
)
def test_a_tilt_is_not_held_by_pushing_the_vehicle_off_its_place(axes, way, lever, kept):
    subject = Allocator(made_up(axes, [(lever, way), (CENTRE, way)]), [axes.split()[1:]])
    assert len(subject.rows) == 2
    subject.use([True, False])
    assert subject.rows == kept


def test_roll_and_pitch_are_both_kept_or_go_in_their_order():
    corners = [((x, y, 0), UP) for x in (1, -1) for y in (1, -1)]
    subject = Allocator(made_up("roll pitch", corners), [["pitch"]])
    assert subject.rows == [4, 3]
    subject.use([True, False, False, False])
    assert subject.rows == [4]


def test_a_lever_of_under_a_millimetre_turns_nothing():
    vehicle = made_up("surge yaw", [*TWIN[:2], ((0, 0.4995, 0), AHEAD), ((0, 0.495, 0), AHEAD)])
    subject = Allocator(vehicle, ())
    for alive, rows in (((1, 0, 1, 0), [0]), ((1, 0, 0, 1), [0, 5])):
        subject.use(list(map(bool, alive)))
        assert subject.rows == rows
    assert subject.allocate(wrench(yaw=0.01))[0] == pytest.approx([-2, 0, 0, 2])


@pytest.mark.parametrize(("surge_n", "forces"), [(0.74, (0.5, 0.4)), (-0.6, (-0.4, -0.2 / 0.6))])
def test_limits_of_under_a_newton_hold_too(surge_n, forces):
    tiny = {"forward_n": 0.5, "reverse_n": 0.4}
    vehicle = made_up("surge", [(CENTRE, AHEAD), (CENTRE, (3, 4, 0))], tiny)
    given, _ = Allocator(vehicle, ()).allocate(wrench(surge_n))
    assert given == pytest.approx(forces)


def test_what_a_saturated_thruster_cannot_give_goes_to_the_others():
    vehicle = made_up("surge", [(CENTRE, AHEAD), (CENTRE, (3, 4, 0)), (CENTRE, (-7, 24, 0))])
    forces, shares = Allocator(vehicle, ()).allocate(wrench(88))
    assert forces == pytest.approx([50, 50, -8 / 0.28]) and shares[0] == 1
    assert Allocator(vehicle, ()).allocate(wrench(-1e-3 - 1.4384 * 40))[0][0] == pytest.approx(-40)
    forces, shares = Allocator(vehicle, ()).allocate(wrench(1e10))
    assert forces == pytest.approx([50, 50, -40]) and shares[0] == pytest.approx(91.2e-10)


@pytest.mark.parametrize("row", [0, 3, 5])
def test_a_bluerov2_reaches_what_a_linear_programme_can(row):
    vehicle, matrix = rov().vehicle, layout(rov().vehicle.thrusters)
    others, limits = np.delete(matrix, row, axis=0), (-39.9, 51.4)
    best = -linprog(-matrix[row], A_eq=others, b_eq=np.zeros(5), bounds=limits).fun
    forces, _ = Allocator(vehicle, rov().control.priorities).allocate(1e4 * np.eye(6)[row])
    assert matrix @ forces == pytest.approx(best * np.eye(6)[row], abs=1e-6)


CURVED = {"curve": [[-1, -40], [-0.5, -10], [-0.1, 0], [0.1, 0], [0.5, 20], [1, 50]]}
LIFTS = [((0, 0.5, 0), UP), ((0, -0.5, 0), UP)]
OPPOSED = [(CENTRE, AHEAD), (CENTRE, (-1, 0, 0))]


def tied(thrusters, tie, axes="surge", model=CURVED, bounds=((1, 0), (0, 1))):
    return MixedAllocator(made_up(axes, thrusters, model), (), Mixer((tie,), bounds))


@pytest.mark.parametrize(
    ("surge_n", "forces", "throttle"),
    [(30, (20, -10), 0.5), (-60, (-25, 35), -0.75), (0.75, (0.5, -0.25), 0.11), (0, (0, 0), 0)],
)
def test_tied_thrusters_share_a_throttle_and_not_a_force(surge_n, forces, throttle):
    subject = tied(OPPOSED, (1, 1))
    steady, shares = subject.allocate(wrench(surge_n))
    assert steady == pytest.approx(forces, abs=1e-3) and shares[0] == 1
    commands, throttles = subject.fit(steady, steady)
    assert commands == pytest.approx(forces, abs=1e-3)
    assert throttles == pytest.approx((throttle, -throttle), abs=1e-4)


def test_a_force_that_is_next_to_nothing_is_neutral():
    subject = allocator(True, vehicle=made_up("surge heave yaw", TWIN, CURVED))
    commands, throttles = subject.fit([1e-12, 4e-5, 0.01], [0, 0, 0])
    assert commands == (0, 0, pytest.approx(0.01))
    assert throttles == pytest.approx((0, 0.08, 0.1002), abs=1e-5) and throttles[0] == 0


def test_a_tie_that_changes_the_wrench_is_made_up_for():
    subject = tied([(CENTRE, AHEAD), (CENTRE, (-4, 3, 0))], (1, 1))
    (a, b), _ = subject.allocate(wrench(28))
    assert a - 0.8 * b == pytest.approx(28, abs=0.02) and a == pytest.approx(-2 * b, rel=1e-3)


def test_a_tie_costs_an_axis_and_a_dead_thruster_stops_its_partner():
    subject = tied(LIFTS, (1, -1), "heave roll")
    assert subject.rows == [2] and subject.allocate([0, 0, 30, 0, 0, 0])[0] == pytest.approx(
        [15, 15]
    )
    subject.use([True, False])
    assert subject.rows == [] and not any(subject.fit([9, 9], [0, 0])[1])


@pytest.mark.parametrize(("heave_n", "within"), [(77, 2**-7), (5e3, 0.03), (1e5, 0.04)])
def test_a_mixer_gives_nearly_all_that_it_can_and_no_more(heave_n, within):
    forces, shares = allocator(True).allocate(wrench(heave=heave_n))
    assert 50 * (1 - within) < forces[2] < 50.001
    assert shares[2] == pytest.approx(forces[2] / heave_n)


def test_a_mixers_bound_limits_the_sum_of_throttles():
    vehicle = made_up("surge heave yaw", TWIN)
    subject = MixedAllocator(vehicle, (), Mixer((), ((0.5, 0.5, 1), (0, 0, 1))))
    assert subject.allocate(wrench(50, 25))[1][0] == 1
    forces, shares = subject.allocate(wrench(80, 40))
    assert forces == pytest.approx([25, 25, 25], rel=0.004) and shares[0] < 0.626


@pytest.mark.parametrize(
    ("commands", "steady", "fitted"),
    [
        ((40, -32, 10), (10, 0, 10), (40, -32, 10)),
        ((90, 20, 10), (10, 0, 10), (50, 10, 10)),
        ((90, -140, 30), (10, -20, 0), (10 + 80 / 6, -40, 5)),
        ((100, 0, 20), (60, 0, 10), (60, 0, 10)),
        ((60, 0, 20), (100, 0, 10), (60, 0, 20)),
    ],
)
def test_what_is_added_for_lag_is_cut_back_until_it_fits(commands, steady, fitted):
    forces, throttles = allocator(True).fit(list(commands), list(steady))
    assert forces == pytest.approx(fitted, abs=1e-3)
    if max(fitted) <= 50:
        assert throttles == pytest.approx(list(map(Curve(THREE.models[0]).throttle, fitted)), 1e-4)
