"""The last-resort monitors, with no supervisor to act on them."""

import math

import pytest

from moonpool.config.safety import Safety
from moonpool.signals import to_ns
from moonpool.supervision.debounce import Debounce
from moonpool.supervision.monitors import Excursion, Monitors, Swings
from supervision.desk import rov, state

SAFETY = Safety()


def raised(*poses, vehicle=None):
    """The faults after each second. Each pose is true and wanted: east, north, up and heading."""
    monitors, found = Monitors(vehicle or rov().vehicle), []
    for second, pair in enumerate(poses):
        for now_ns in (to_ns(second), to_ns(second + 0.9)):
            states = (state(now_ns, pose[:3], (0, 0, pose[3])) for pose in pair)
            monitors.update(*states, SAFETY, now_ns)
        found.append(" ".join(monitors.faults))
    return found


HOME = (5, 6, -7, 40)
ALL = "off_station off_depth spinning"


@pytest.mark.parametrize(
    ("step", "left"),
    [
        ((0.59, -0.79, 0.99, 29), ALL),
        ((-1, 0, -1, -29), ALL),
        ((0.61, 0.81, 0, 0), "off_depth spinning"),
        ((0, 0, 1.01, 0), "off_station spinning"),
        ((0, 0, -1.01, 0), "off_station spinning"),
        ((0, 0, 0, 31), "off_station off_depth"),
        ((0, 0, 0, -31), "off_station off_depth"),
    ],
)
def test_a_step_of_the_reference_excuses_only_the_error_in_what_stepped(step, left):
    wanted = tuple(a + b for a, b in zip(HOME, step, strict=True))
    assert raised((HOME, HOME), ((15, 6, -17, 205), wanted)) == ["", left]


def test_the_errors_at_the_start_are_excused_and_only_driven_axes_are_watched():
    far, further = (15, 6, -17, 205), (19, 6, -20, 330)
    assert raised((far, HOME), (further, HOME)) == ["", ALL]
    for axes, left in ((("heave",), "off_depth"), ((), "")):
        vehicle = rov().vehicle.model_copy(update={"axes": axes})
        assert raised((HOME, HOME), (far, HOME), vehicle=vehicle) == ["", left]


@pytest.mark.parametrize(("autopilot", "found"), [(None, ""), (True, "oscillation")])
def test_a_body_that_nothing_steers_may_swing(autopilot, found):
    vehicle = rov().vehicle.model_copy(update={"axes": (), "autopilot": autopilot})
    swings = [((5, 6, -7 + 2 * (count % 2), 40), HOME) for count in range(10)]
    assert raised(*swings, vehicle=vehicle)[-1] == found


def test_a_spin_counts_past_half_a_turn_until_the_heading_steps():
    def turned(*pairs):
        return raised(*(((0, 0, 0, yaw), (0, 0, 0, wanted)) for yaw, wanted in pairs))

    assert turned((0, 0), (119, 0), (121, 0), (250, 0), (360, 0)) == ["", "", *["spinning"] * 3]
    assert turned((0, 0), (119, 0), (238, 0), (340, 300), (459, 300), (461, 300))[3:] == [
        "",
        "",
        "spinning",
    ]


def test_an_excursion_is_beyond_the_limit_and_not_at_it():
    excursion = Excursion(0)
    assert [excursion.update(error, 3, False, 0) for error in (3.1, 3, 0)] == [True, False, False]


@pytest.mark.parametrize(
    ("values", "period_s", "from_count"),
    [
        ((-1.1, 0), 3, 8),
        ((-1.1, 0), 3.01, None),
        ((-1, 0), 1, None),
        ((2, 0.9), 1, 9),
        ((0.5, -0.1, -0.6, 0), 1, 17),
    ],
)
def test_eight_swings_each_within_three_seconds(values, period_s, from_count):
    swings = Swings()
    said = [swings.update(values[n % len(values)], 1, to_ns((n + 1) * period_s)) for n in range(20)]
    assert said == [n >= (from_count or math.inf) for n in range(1, 21)]


def test_a_condition_must_hold_without_a_break_to_turn_on_and_to_turn_off():
    debounce, quick = Debounce(3, 2), Debounce(0)
    conditions = "1110111110100011"
    said = (debounce.update(c == "1", to_ns(1 + n)) for n, c in enumerate(conditions))
    assert "".join(str(int(on)) for on in said) == "0000000111111000"
    assert [quick.update(condition, 5) for condition in (True, False)] == [True, False]
