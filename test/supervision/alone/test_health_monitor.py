"""What the supervisor makes of what it hears, at times near zero."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from moonpool import topics
from moonpool.config.devices import Board
from moonpool.config.safety import Safety
from moonpool.signals import (
    UNKNOWN,
    Battery,
    Drive,
    Flag,
    Health,
    Joystick,
    Level,
    Mode,
    Values,
    to_ns,
)
from moonpool.supervision.health_monitor import HealthMonitor, SupervisorSetup
from moonpool.supervision.operators import Operators
from moonpool.supervision.part_reports import PartReports
from supervision.desk import rov, state


def monitor(net=None, variances=(0.01,) * 6, **ages_s):
    made = HealthMonitor(SupervisorSetup(Safety(), rov().vehicle, net, (), 10, {}))
    ages = {f"{name}_age_s": ages_s.get(name, 0) for name in ("position", "depth", "heading")}
    made.hear(topics.OBSERVED, Values.of(1, ages), 1)
    made.hear(topics.ESTIMATE, state(1, (0, 0, -5), (0, 0, 0), variances), 1)
    made.hear(topics.DRIVE, Drive(1, "ready"), 1)
    return made


@pytest.mark.parametrize(
    ("unknown", "modes"),
    [(3, "depth_heading position"), (0, "depth_heading"), (1, "depth_heading"), (2, "")],
)
@pytest.mark.parametrize("variance", [1e6, 2e6])
def test_a_mode_is_located_if_what_it_holds_is_known(unknown, modes, variance):
    made = monitor(variances=[variance if i == unknown else UNKNOWN / 2 for i in range(6)])
    assert [
        m.value for m in (Mode.DEPTH_HEADING, Mode.POSITION) if made.located(m)
    ] == modes.split()
    assert not HealthMonitor(made.setup).located(Mode.DEPTH_HEADING)


def test_whatever_is_far_too_uncertain_is_lost():
    assert list(monitor(variances=[1e7] * 6).faults(2)) == [
        "position_lost",
        "depth_lost",
        "heading_lost",
    ]


@pytest.mark.parametrize(("age_s", "lost"), [(20.9, False), (21, True)])
def test_a_slow_net_is_allowed_three_rounds(age_s, lost):
    assert bool(monitor(SimpleNamespace(round_s=7.0), position=age_s).faults(2)) == lost


@pytest.mark.parametrize(("variance", "turns"), [(0.9, 0.25), (1, 0), (2, 0)])
def test_turns_are_counted_only_on_a_heading_that_is_known(variance, turns):
    made = monitor()
    made.hear(topics.ESTIMATE, state(2, (0, 0, -5), (0, 0, 90), (9, 9, 9, 9, 9, variance)), 2)
    assert made.turns == pytest.approx(turns)


@pytest.mark.parametrize("stamp_ns", [0, 1, 2])
def test_the_monitors_compare_only_states_of_one_instant(stamp_ns):
    made, seen = monitor(), []
    made.monitors = SimpleNamespace(update=lambda *given: seen.append(given))
    made.hear(topics.REFERENCE, state(stamp_ns, (0, 0, -5), (0, 0, 0)), 3)
    assert len(seen) == (stamp_ns == 1)


def test_saturation_is_timed_from_its_start_and_ends_with_it():
    made = monitor()
    for time_s, shares in ((0.5, (0.9, 1, 1)), (1, (0.2, 0.5, 1)), (2, (0.4, 0.5, 1))):
        made.hear(topics.DRIVE, Drive(0, "armed", (*shares, 1, 1, 1)), to_ns(time_s))
    assert made.saturation(to_ns(3), 2)["saturation"].endswith("in surge")
    assert made.saturation(to_ns(3), 1.9)["saturation"].endswith("in surge, sway")
    made.hear(topics.DRIVE, Drive(0, "armed"), to_ns(3))
    assert not made.saturation(to_ns(9), 1)


def test_a_leak_must_last_and_a_full_battery_or_other_values_are_no_fault():
    made = monitor()
    made.hear(topics.LEAK, Flag(True), 1), made.hear(topics.BATTERY, Battery(0, 16, 0.9), 1)
    for other in (topics.MISSION, topics.PILOT):
        made.hear(other, Values.of(1, {}), 1)
    assert [list(made.faults(to_ns(s))) for s in (0.1, 0.29, 0.3)] == [[], [], ["leak"]]
    assert "low_battery" not in made.faults(to_ns(9))
    assert made.age_s(topics.LEAK, to_ns(9) + 1) == 9


def test_sensors_that_were_never_heard_have_not_gone_silent():
    assert monitor().warnings(to_ns(99)) == {}


def test_new_settings_move_the_time_outs():
    made = monitor(depth=3)
    assert list(made.faults(2)) == ["depth_lost"]
    made.configure(replace(made.setup, safety=Safety(sensor_timeout_s=4)))
    assert not made.faults(2)


@pytest.mark.parametrize(
    ("level", "unready", "faults"),
    [(Level.OK, [], {}), (Level.WARN, ["so"], {}), (Level.ERROR, [], {"thrusters": "so"})],
)
def test_a_boards_level_decides_what_it_stops(level, unready, faults):
    parts = PartReports({"board": Board.model_construct(port="p")}, ())
    parts.hear(Health(0, "board", level, "so", (topics.BLOCKS_ARMING,)), 1)
    assert (parts.boards_not_ready(), parts.faults(2)) == (unready, faults)
    assert parts.faults(to_ns(3.1)) == {"thrusters": "board: no word from p"}


@pytest.mark.parametrize("devices", [{}, {"gauge": None}])
def test_the_recorder_is_missed_only_where_there_are_devices(devices):
    parts = PartReports(devices, ())
    parts.hear(Health(0, "recorder", Level.OK, "", (topics.DISARMS,)), 1)
    assert bool(parts.alarms(to_ns(4))) == bool(devices) and not parts.faults(2)


def obeyed(*heard):
    """Whether the last of some sticks is obeyed. Each has its time and its lag."""
    operators = Operators(Safety())
    assert not operators.warnings(1)
    for number, (time_s, lag_s) in enumerate(heard, 1):
        axes = (0, 0, 0, 0, float(number == len(heard)))
        operators.hear_joystick(Joystick(to_ns(time_s - lag_s), axes, (1,) * 5), to_ns(time_s))
    return bool((operators.sticks(to_ns(time_s)) or [0])[0])


@pytest.mark.parametrize(
    ("heard", "wanted"),
    [
        (((1, 0), (11, 0.354)), True),
        (((1, 0), (11, 0.356)), False),
        (((1, 0), (11.01, 1)), True),
        (((2.1, 2),), True),
        (((2.2, 2.1),), False),
        (((31, 30),), True),
    ],
)
def test_two_clocks_may_drift_a_little_and_a_long_silence_starts_afresh(heard, wanted):
    assert obeyed(*heard) == wanted


def test_a_joystick_with_no_buttons_has_not_signed_off_and_a_loss_acts_at_once():
    operators = Operators(Safety())
    assert not operators.piloted(1)
    operators.hear_joystick(Joystick(0, (0.0,), ()), 1)
    assert operators.piloted(2) and not operators.lost(2)
    operators.lose()
    assert operators.lost(2) and operators.sticks(2) is None
