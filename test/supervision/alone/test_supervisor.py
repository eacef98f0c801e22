"""Each of the supervisor's rules with no other layer to hide its failure."""

import math
from dataclasses import replace

import pytest

from dive import joystick
from moonpool import topics
from moonpool.frames import quaternion
from moonpool.signals import (
    UNKNOWN,
    Battery,
    Flag,
    Health,
    Joystick,
    Lease,
    Level,
    Mode,
    Pose,
    Values,
    to_ns,
)
from moonpool.supervision.service import Service
from supervision.desk import Desk, rov

LIMITED = {
    "safety.fence": {"radius_m": 4},
    "safety.max_depth_m": 10.5,
    "safety.failsafes.low_battery": "hold",
}


def test_the_lease_follows_the_mode_and_is_renewed_each_tick():
    desk = Desk()
    desk.run(1)
    assert not any(lease.armed for lease in desk.log[topics.LEASE])
    assert [len(desk.log[t]) for t in (topics.LEASE, topics.STATUS, topics.ORDERS)] == [10, 2, 1]
    assert desk.block.wake_ns == desk.now_ns + to_ns(0.1)
    assert [mode.value for mode in desk.status.ready] == [
        "depth_heading",
        "position",
        "mission",
        "surface",
    ]
    assert desk.arm().leased and desk.alarms == {} and desk.status.failsafe == ""
    assert [o.mode.value for o in desk.log[topics.ORDERS]] == ["disarmed", "disarmed", "position"]
    assert desk.ask("ping") == "" and desk.leased and topics.PILOT not in desk.log
    assert desk.ask("disarm") == "" and not desk.leased
    last = dict(desk.arm().block.stop(desk.now_ns))
    assert not last[topics.LEASE].armed and last[topics.STATUS].cause == topics.RUN_ENDED


def test_the_status_comes_twice_a_second_however_the_ticks_fall():
    block = Desk().block
    due = [t for t in range(3, 30, 3) if topics.STATUS in dict(block.tick(to_ns(t / 10)))]
    assert due == [6, 12, 18, 24]


@pytest.mark.parametrize("state", ["waiting", "the wrench went stale"])
def test_arming_needs_a_driver_that_is_ready(state):
    desk = Desk()
    desk.drive = state
    desk.run(0.2)
    assert "not ready" in desk.ask("arm")


def test_a_worse_fault_acts_while_a_milder_one_lasts():
    desk = Desk(LIMITED)
    desk.joy = joystick()
    desk.arm().place[2] = -11
    assert desk.falls_back_in() == 0.6 and desk.mode == "position"
    desk.turn_deg[0] = 70
    assert desk.falls_back_in() == 0.3 and desk.mode == "manual"


def test_a_late_tick_does_not_bunch_the_next_ones():
    desk = Desk()
    desk.run(0.2)
    desk.block.tick(desk.now_ns + to_ns(0.15))
    assert desk.block.wake_ns == desk.now_ns + to_ns(0.2)
    desk.block.tick(desk.now_ns + to_ns(5))
    assert desk.block.wake_ns == desk.now_ns + to_ns(5.1)


def test_a_new_supervisor_leases_nothing_until_the_driver_has_stopped_and_keeps_its_latches():
    desk = Desk()
    desk.drive = "armed"
    desk.run(0.5)
    assert not desk.log[topics.LEASE] and "not ready" in desk.ask("arm")
    desk.drive = None
    desk.kept = Lease(
        0, True, (("fore_port", False), ("aft_port", True), ("other", False)), True, 2.5
    )
    desk.run(1)
    lease = desk.log[topics.LEASE][-1]
    assert (lease.armed, lease.emergency_stop, lease.tether_turns) == (False, True, 2.5)
    assert [name for name, alive in lease.thrusters if not alive] == ["fore_port"]
    assert set(desk.alarms) == {"emergency_stop", "dead_thrusters"} and not desk.status.ready
    assert desk.ask("reset") == desk.ask("thruster 2 alive") == ""
    assert desk.arm().alarms == {}
    assert desk.ask("stop") == "" and not desk.leased and "latched" in desk.ask("arm surface")


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        ("the wrench went stale", "the wrench went stale"),
        ("waiting", "the thruster driver restarted"),
    ],
)
def test_a_driver_that_has_tripped_disarms_even_an_ascent(state, cause):
    desk = Desk().arm("surface")
    desk.drive = state
    assert desk.falls_back_in() == 0.1 and not desk.leased
    desk.drive = None
    desk.run(1)
    assert desk.status.failsafe == "thrusters" and desk.alarms["failsafe"].endswith(cause)
    desk.ask("reset"), desk.run(0.6)
    assert (desk.status.failsafe, desk.alarms) == ("", {})


@pytest.mark.parametrize("mode", ["position", "surface"])
def test_a_silent_driver_disarms(mode):
    desk = Desk().arm(mode)
    desk.silent = {topics.DRIVE}
    assert desk.falls_back_in() == 0.8 and not desk.leased
    assert "silent" in desk.ask("arm surface")


@pytest.mark.parametrize(
    ("age", "limit_s", "mode"),
    [("position", 10, "depth_heading"), ("depth", 2, "disarmed"), ("heading", 2, "disarmed")],
)
def test_each_quantity_is_lost_at_its_own_age(age, limit_s, mode):
    desk = Desk().arm()
    desk.ages[f"{age}_age_s"] = limit_s - 0.01
    assert desk.falls_back_in(0.5) == math.inf
    desk.report("sensor x", Level.ERROR, "x is frozen", ("spoils", age))
    desk.ages[f"{age}_age_s"] = limit_s
    assert desk.falls_back_in() == 0.1 and desk.orders.route == ()
    assert (desk.mode, desk.status.cause) == (mode, f"no {age}: x is frozen")
    assert desk.status.failsafe == f"{age}_lost" and f"no {age}" in desk.ask("arm")


@pytest.mark.parametrize(
    ("sensor", "age", "limit_s"), [("fix", "position", 30), ("depth", "depth", 30)]
)
def test_a_slow_sensor_is_allowed_three_periods(sensor, age, limit_s):
    desk = Desk({f"vehicle.sensors.{sensor}.rate_hz": 0.1}).arm()
    desk.ages[f"{age}_age_s"] = limit_s - 0.1
    assert desk.falls_back_in(0.3) == math.inf
    desk.ages[f"{age}_age_s"] = limit_s + 0.1
    assert desk.falls_back_in() == 0.1


@pytest.mark.parametrize(
    ("axis", "bearable", "lost", "fault"),
    [
        (0, 24.9, 25, "position"),
        (1, 24.9, 25, "position"),
        (2, 1e5, UNKNOWN, "depth"),
        (5, 0.9, 1, "heading"),
    ],
)
def test_an_uncertain_quantity_is_lost(axis, bearable, lost, fault):
    desk = Desk().arm()
    desk.variances[axis] = bearable
    assert desk.falls_back_in(0.3) == math.inf
    desk.variances[axis] = lost
    assert desk.falls_back_in() == 0.1 and desk.status.failsafe == f"{fault}_lost"


def test_an_observer_that_is_silent_or_not_finite_disarms():
    desk = Desk().arm()
    desk.silent = {topics.ESTIMATE}
    assert desk.falls_back_in() == 2.1 and desk.status.cause == "the observer is silent"
    desk = Desk().arm()
    desk.wanted[0] = math.nan
    assert desk.falls_back_in(0.3) == math.inf
    desk.place[0] = math.nan
    assert desk.falls_back_in() == 0.1 and not desk.leased


def test_arming_needs_a_controller_that_answers():
    desk = Desk()
    desk.run(0.2)
    desk.silent = {topics.REFERENCE}
    desk.run(0.4)
    assert "the controller" in desk.ask("arm") and desk.ask("arm surface") == ""


@pytest.mark.parametrize(
    ("axis", "bearable", "too_far", "after_s", "fault", "mode"),
    [
        (0, 3.9, 4.1, 0.8, "off_station", "depth_heading"),
        (1, -0.9, -1.1, 0.8, "off_station", "depth_heading"),
        (2, -11.9, -12.1, 0.4, "off_depth", "disarmed"),
        (2, -8.1, -7.9, 0.4, "off_depth", "disarmed"),
    ],
)
def test_too_far_from_the_reference(axis, bearable, too_far, after_s, fault, mode):
    desk = Desk().arm()
    desk.place[axis], desk.shares[0] = bearable, 0.5
    assert desk.falls_back_in(2) == math.inf
    desk.place[axis] = too_far
    assert desk.falls_back_in() == after_s and desk.mode == mode
    assert set(desk.alarms) == {fault, "saturation"}
    assert ("below" in desk.alarms[fault]) == (too_far < -12)
    desk.place, desk.shares[0] = list(desk.wanted), 1.0
    desk.run(1)
    assert fault in desk.alarms and desk.status.failsafe == fault, "every latch is an alarm"
    assert desk.arm().alarms == {}


def test_a_reference_that_steps_away_is_no_fault_until_the_vehicle_goes_further():
    desk = Desk().arm()
    for desk.wanted[0], desk.place[0] in ((21, 1), (21, -1.9), (21, 11), (21, 8.1)):
        assert desk.falls_back_in(1) == math.inf
    desk.place[0] = 7.9
    assert desk.falls_back_in() == 0.8


@pytest.mark.parametrize("sense", [1, -1])
def test_a_third_of_a_turn_from_the_heading_is_a_spin(sense):
    desk = Desk().arm()
    for step in range(1, 40):  # a long turn that was asked for
        desk.wanted_deg = desk.turn_deg[2] = sense * 20 * step
        assert desk.falls_back_in(0.1) == math.inf
    desk.run(0.5)
    assert desk.status.tether_turns == pytest.approx(sense * 780 / 360, abs=0.01)
    desk.wanted_deg += sense * 170
    for off_deg in (170, 230, 289):
        desk.turn_deg[2] = desk.wanted_deg - sense * off_deg
        assert desk.falls_back_in(0.3) == math.inf
    desk.turn_deg[2] -= sense * 2
    assert desk.falls_back_in() == 0.1 and desk.status.failsafe == "spinning" and not desk.leased


@pytest.mark.parametrize(
    ("name", "swing", "half_period_s", "swings"),
    [
        *((name, 31, 0.5, 8) for name in ("roll", "pitch", "heading")),
        ("depth", 1.1, 2.9, 8),
        ("roll", 29, 0.5, None),
        ("depth", 0.9, 0.5, None),
        ("roll", 40, 3.2, None),
    ],
)
def test_a_large_quick_oscillation_that_goes_on(name, swing, half_period_s, swings):
    desk = Desk().arm()
    for count in range(1, 11):
        offset = -swing * (count % 2)
        if name == "depth":
            desk.place[2] = -10 + offset
        else:
            desk.turn_deg[("roll", "pitch", "heading").index(name)] = offset
        if desk.falls_back_in(half_period_s) < math.inf:
            assert count == swings and name in desk.alarms["oscillation"] and not desk.leased
            return
    assert swings is None


def test_tilt_must_persist_and_hands_over_to_a_pilot_who_is_then_trusted():
    desk = Desk({"safety.failsafes.oscillation": "warn"})
    desk.joy = joystick()
    desk.arm()
    for desk.turn_deg[0], seconds in ((59, 1), (61, 0.2), (0, 0.1)):
        assert desk.falls_back_in(seconds) == math.inf
    desk.turn_deg[0] = 61
    assert desk.falls_back_in() == 0.3 and desk.mode == "manual"
    desk.joy = joystick(surge=1.0, heave=-0.55)
    assert desk.leak().falls_back_in(1) == math.inf
    assert desk.sticks == pytest.approx((1, 0, -0.5, 0, 0, 0))
    desk.joy = None
    assert desk.run(1, lambda: not any(desk.sticks)) == 0.4
    assert desk.falls_back_in() == 1.1 and not desk.leased


@pytest.mark.parametrize(("wanted_m", "sent_m"), [(10, 10), (19.9, 19)])
def test_the_depth_limit_never_sends_the_vehicle_deeper(wanted_m, sent_m):
    desk = Desk({"safety.max_depth_m": 20, "safety.failsafes.off_depth": "warn"})
    desk.joy = joystick()
    desk.arm("mission").joy = joystick(heave=-1.0, surge=1.0)
    desk.place[2], desk.wanted[2] = -95, -wanted_m
    assert desk.falls_back_in() == 0.6 and desk.mode == "position"
    assert desk.orders.route[0].position_m == pytest.approx((1, 2, -sent_m))
    assert desk.falls_back_in(1) == math.inf and not any(desk.sticks)
    assert desk.ask("goto depth_m=5") == "" and desk.status.failsafe == ""


def test_the_fence_brings_it_back_only_on_a_position_that_it_has():
    fenced = {"safety.fence": {"radius_m": 4, "east_m": 1, "north_m": 1}}
    desk = Desk(fenced).arm()
    desk.place[:2] = desk.wanted[:2] = 4, 5
    assert desk.falls_back_in() == 0.6
    assert desk.orders.route[0].position_m == pytest.approx((1 + 0.6 * 3.8, 1 + 0.8 * 3.8, -10))
    desk = Desk(fenced).arm()
    desk.place[1] = desk.wanted[1] = 5.1
    desk.ages["position_age_s"] = 99
    desk.run(2)
    assert "fence" not in desk.alarms and desk.mode == "depth_heading"
    assert desk.ask("goto depth_m=5") == "" and desk.status.failsafe == "position_lost"
    assert "only a depth" in desk.ask("goto north_m=0")


def test_no_limit_acts_on_a_quantity_that_is_lost():
    desk = Desk({"safety.max_depth_m": 9})
    desk.ages |= {"depth_age_s": 9, "heading_age_s": 9}
    desk.turn_deg[0] = 90
    desk.run(2)
    assert set(desk.alarms) == {"depth_lost", "heading_lost"}


def test_an_implausible_depth_refuses_arming():
    desk = Desk({"safety.max_depth_m": 20})
    desk.place[2] = -41
    desk.run(1)
    assert "a depth of 41 m" in desk.ask("arm")
    desk.place[2] = -39
    desk.run(0.1)
    assert desk.ask("arm") == ""


def test_an_ascent_gives_up_one_loop_after_another_and_never_takes_one_back():
    desk = Desk()
    desk.joy = joystick()
    desk.arm("mission").joy = joystick(surge=1.0, sway=-1.0, heave=-1.0, yaw=1.0)
    desk.leak().send(topics.LEAK, Flag(False))
    assert (desk.mode, desk.orders.by, desk.status.failsafe) == ("surface", Mode.POSITION, "leak")
    assert desk.orders.route[0].position_m == (1, 2, -0.2) and not any(desk.sticks)
    assert "surfacing" in desk.ask("goto depth_m=5") and desk.ask("surface") == ""
    desk.ages["position_age_s"] = 99
    assert desk.falls_back_in() == 0.1 and desk.orders.by is Mode.DEPTH_HEADING
    assert desk.sticks == (1, -1, 0, 0, 0, 0)
    desk.ages["depth_age_s"] = 99
    assert desk.falls_back_in() == 0.1 and desk.orders.by is Mode.MANUAL
    assert desk.sticks == (1, -1, 1, 0, 0, 1)
    desk.ages, desk.joy = dict.fromkeys(desk.ages, 0), None
    assert desk.falls_back_in(3) == math.inf and desk.leased
    assert (desk.status.cause, desk.status.failsafe) == ("leak", "leak")


@pytest.mark.parametrize(
    ("lost", "depth_m", "roll_deg", "heave"),
    [
        ("heading", 10, 170, 1),
        ("heading", 0.7, 0, 0.5),
        ("heading", 0.1, 0, 0),
        ("depth", 0.1, 59, 1),
        ("depth", 10, 61, 0),
    ],
)
def test_an_open_loop_ascent_heeds_only_the_sensors_that_are_sound(lost, depth_m, roll_deg, heave):
    desk = Desk()
    desk.ages[f"{lost}_age_s"], desk.place[2], desk.turn_deg[0] = 99, -depth_m, roll_deg
    desk.arm("surface")
    assert desk.sticks == pytest.approx((0, 0, heave, 0, 0, 0)) and desk.status.failsafe == ""


def test_an_ascent_goes_open_loop_before_a_silent_observer_stops_the_thrusters():
    desk = Desk().arm("surface")
    desk.silent = {topics.ESTIMATE}
    assert desk.falls_back_in() == 0.2 and desk.sticks[2] == 1
    desk = Desk()
    desk.silent = {topics.ESTIMATE, topics.REFERENCE}
    assert desk.arm("surface").sticks[2] == 1


def test_a_reversed_thruster_stops_a_hold_and_is_left_out_of_an_ascent():
    found = ("thruster check", Level.ERROR, "backwards", ("reversed", "aft_port"))
    desk = Desk().arm()
    desk.report(*found)
    assert desk.falls_back_in() == 0.1 and desk.status.failsafe == "thruster_reversed"
    assert "backwards" in desk.ask("arm")
    assert desk.ask("thruster aft_port dead") == "" and desk.arm().leased
    desk = Desk().arm("surface")
    desk.report(*found)
    desk.run(0.6)
    assert desk.mode == "surface" and desk.alarms["dead_thrusters"].endswith(": aft_port")


@pytest.mark.parametrize(
    ("mode", "node", "then"),
    [
        *(
            ("position", node, "disarmed")
            for node in ("sensors", "ranging", "observer", "deep", "drone")
        ),
        *((mode, "controller", "disarmed") for mode in ("manual", "surface")),
        ("manual", "observer", "manual"),
        ("surface", "observer", "surface"),
        ("position", "tether_estimator", "position"),
    ],
)
def test_a_restart_disarms_if_the_mode_needs_the_node(mode, node, then):
    desk = Desk()
    desk.joy = joystick()
    desk.report(node, Level.OK, topics.NODE_STARTED)
    assert not desk.log[topics.STATUS]
    desk.arm(mode).report(node, Level.OK, topics.NODE_STARTED)
    assert desk.mode == then and desk.leased == (then != "disarmed")
    assert desk.orders.by is (Mode.MANUAL if then == "surface" else None)


def test_a_driver_that_was_stopped_and_came_back_is_a_failsafe():
    desk = Desk().arm()
    desk.drive = topics.DRIVE_STOPPED
    desk.run(0.1)
    desk.report("thruster_driver", Level.OK, topics.NODE_STARTED)
    assert desk.status.failsafe == "restart"


def test_any_part_can_warn_block_arming_tell_of_its_own_failsafe_or_disarm():
    desk = Desk()
    desk.joy = joystick()
    desk.report("part", Level.OK, "not yet", topics.BLOCKS_ARMING)
    desk.run(0.2)
    assert "not yet" in desk.ask("arm") and desk.arm("manual").alarms == {}
    desk.report("part", Level.ERROR, "hot")
    desk.arm().run(4)
    assert (desk.mode, desk.alarms, desk.status.failsafe) == ("position", {"part": "hot"}, "")
    desk.report("part", Level.WARN, "stopped", topics.HAS_STOPPED)
    desk.run(0.5)
    assert (desk.mode, desk.status.failsafe) == ("position", "part")
    desk.report("part", Level.ERROR, "on fire", topics.DISARMS)
    assert desk.falls_back_in() == 0.1 and "on fire" in desk.ask("arm manual")
    desk.report("part")
    assert desk.arm().alarms == {}


def test_a_node_whose_heartbeat_stops_is_an_alarm():
    desk = Desk().arm()
    desk.report("node adviser")
    desk.run(3)
    assert desk.alarms == {}
    desk.run(0.6)
    assert desk.alarms == {"node adviser": "node adviser has stopped reporting"} and desk.leased


def test_a_controller_of_other_actuators_must_be_heard():
    desk = Desk()
    desk.block = type(desk.block)(replace(desk.block._monitor.setup, movers=("deep",)))
    desk.run(0.2)
    assert "deep has not reported" in desk.ask("arm")
    desk.report("deep")
    desk.arm().run(3.5)
    assert desk.status.failsafe == "deep" and "stopped reporting" in desk.alarms["deep"]


def test_a_thruster_board_must_be_heard_and_well():
    desk = Desk(mode="vehicle")
    desk.run(0.2)
    assert "no word from /dev/ttyACM0" in desk.ask("arm")
    desk.reports = [
        Health(0, "thrusters", Level.WARN, "starting"),
        Health(0, "depth", Level.ERROR, "x"),
    ]
    desk.run(0.1)
    assert desk.ask("arm").endswith(": starting")
    desk.reports[0] = Health(0, "thrusters", Level.OK, "")
    desk.arm().reports[0] = Health(0, "thrusters", Level.WARN, "warm")
    assert desk.falls_back_in(1) == math.inf
    desk.reports[0] = Health(0, "thrusters", Level.ERROR, "fault")
    assert desk.falls_back_in() == 0.1 and desk.status.cause == "fault"
    desk.reports = [Health(0, "thrusters", Level.OK, "")]
    desk.arm().reports = []
    assert desk.falls_back_in() == 3.1 and not desk.leased


@pytest.mark.parametrize(
    ("volts", "fraction", "after_s"),
    [
        (12.9, math.nan, 3.1),
        (16, 0.14, 3.1),
        (16, 0, 3.1),
        (13, 0.15, math.inf),
        (16, -1, math.inf),
    ],
)
def test_a_battery_that_stays_low_surfaces(volts, fraction, after_s):
    desk = Desk({"safety.min_battery_v": 13}).arm()
    desk.send(topics.BATTERY, Battery(desk.now_ns, volts, fraction))
    assert desk.falls_back_in(4) == after_s
    assert desk.mode == ("surface" if after_s < 4 else "position")


def test_slow_alarms_come_after_ten_seconds():
    desk = Desk().arm()
    desk.send(topics.LEAK, Flag(False))
    desk.shares[1] = 0.99
    desk.run(10)
    assert desk.alarms == {}
    desk.run(0.7)
    assert set(desk.alarms) == {"leak sensor", "saturation"} and "sway" in desk.alarms["saturation"]


def test_an_axis_that_cannot_be_driven_is_lost():
    desk = Desk().arm()
    desk.shares[1] = math.nan
    assert desk.falls_back_in() == 0.1 and desk.status.cause == "too few thrusters to hold position"
    assert desk.alarms["axes"].startswith("sway cannot be driven; surge, heave")


def test_operators_are_missed_unless_they_sign_off():
    desk = Desk()
    desk.joy = joystick(dead_man=False, yaw=0.5)
    desk.run(0.2)
    assert "not at neutral" in desk.ask("arm")
    desk.joy = None
    desk.run(1.5)
    assert "no joystick" in desk.ask("arm manual")
    assert desk.arm().falls_back_in(2) == math.inf, "one who had gone before is not missed"
    desk.send(topics.JOY, joystick()), desk.send(topics.JOY, Joystick(0, (), ()))
    desk.send(topics.OPERATOR, Flag(True)), desk.send(topics.OPERATOR, Flag(False))
    assert desk.falls_back_in(2) == math.inf
    desk.send(topics.OPERATOR, Flag(True))
    assert desk.falls_back_in() == 1.5 and not desk.leased
    desk.arm().send(topics.JOY, joystick())
    assert desk.ask("operator lost", stamp_ns=1) == "" and not desk.leased
    required = Desk({"safety.require_operator": True})
    required.run(0.2)
    assert "moonpool watch" in required.ask("arm")


@pytest.mark.parametrize(
    ("lags_s", "obeyed"),
    [
        ((0, 0.34), True),
        ((0, 0.2, 0.36), False),
        ((0, 1, 0.1), True),
        ((1.9,), True),
        ((2.1,), False),
        ((29,), False),
        ((31, 31.3), True),
        ((-5, -4), False),
    ],
)
def test_the_age_of_a_stick_is_bounded(lags_s, obeyed):
    desk = Desk({"safety.failsafes.operator_lost": "warn"}).arm()
    for number, lag_s in enumerate(lags_s, 1):
        desk.run(0.6)
        pushed = joystick(surge=float(number == len(lags_s)))
        desk.send(topics.JOY, replace(pushed, stamp_ns=desk.now_ns - to_ns(lag_s)))
    assert (bool(desk.log[topics.PILOT]) and desk.sticks[0] == 1) == obeyed
    desk.run(0.6)
    assert ("joystick" in desk.alarms) != obeyed
    desk.run(10)
    assert "joystick" not in desk.alarms
    desk.send(topics.JOY, replace(joystick(sway=1.0), stamp_ns=desk.now_ns - to_ns(1)))
    assert desk.sticks[1] == 1, "a joystick that returns is timed afresh"


def test_set_points():
    desk = Desk({"safety.fence": {"radius_m": 9}})
    desk.run(0.2)
    assert "arm it" in desk.ask("goto depth_m=5")
    desk.wanted[2] = desk.place[2] = -0.05
    assert desk.arm().orders.route[0].position_m == (1, 2, -0.2)
    assert desk.ask("arm mission") == "" and desk.orders.route[0].position_m == (0, 0, -10)
    assert desk.ask("goto east_m=3 speed_mps=0.1") == desk.ask("goto north_m=4 heading_deg=0") == ""
    (goal,) = desk.orders.route
    assert (desk.mode, goal.position_m, goal.yaw_rad) == ("position", (3, 4, -0.2), math.pi / 2)
    desk.send(topics.JOY, joystick(heave=-1.0))
    assert desk.ask("goto depth_m=100") == "" and desk.orders.route[0].position_m == (1, 2, -100)
    desk.send(topics.GOAL, Pose(0, (0.0, 9.0, -0.2), quaternion(0, 0, 1)))
    assert desk.orders.route[0].yaw_rad == pytest.approx(1)
    for words, reason in {
        "goto depth_m=0.19": "min_depth_m",
        "goto depth_m=100.1": "max_depth_m",
        "goto north_m=9.1": "fence",
        "goto east_m=1e7": "finite",
        "goto depth_m=inf": "finite",
        "goto speed_mps=-0.1": "speed",
        "goto": "finite",
        "goto deep": "not understood",
        "goto altitude_m=2": "sensors.altitude",
        "arm disarmed": "no mode",
        "thruster 9 dead": "no thruster",
    }.items():
        assert reason in desk.ask(words), words
    assert not any(desk.ask("ping", desk.now_ns + to_ns(s)) for s in (-2, -1, 1))
    assert all("stale" in desk.ask("ping", desk.now_ns + to_ns(s)) for s in (-2.1, 2.1))
    assert desk.ask("disarm", 1) == "" and not desk.leased


def test_a_towed_vehicle_gets_no_goal_before_it_has_a_position():
    desk = Desk({"vehicle.axes": []})
    desk.variances[:3], desk.wanted, desk.place = [UNKNOWN] * 3, [0, 0, 0], [0, 0, 0]
    assert desk.arm().orders.route == ()
    assert "no position" in desk.ask("goto east_m=5 north_m=1")
    assert desk.ask("goto east_m=5 north_m=1 depth_m=50") == desk.ask("goto depth_m=40") == ""
    assert desk.ask("surface") == "" and desk.orders.by is Mode.DEPTH_HEADING


def test_one_unresponsive_thruster_is_taken_out_if_the_others_can_do_without_it():
    def dead_after(desk, name):
        desk.report("thruster check", Level.WARN, "stuck", ("unresponsive", name))
        desk.run(0.1)
        return [name for name, alive in desk.log[topics.LEASE][-1].thrusters if not alive]

    desk = Desk().arm()
    assert dead_after(desk, "aft_port") == dead_after(desk, "lift_aft_port") == ["aft_port"]
    desk.report("thruster check")
    assert desk.ask("thruster aft_port alive") == "" and dead_after(desk, "aft_port") == []
    mixed = Desk().arm()
    mixed.block.configure(replace(mixed.block._monitor.setup, separate=False))
    assert dead_after(mixed, "aft_port") == []
    thrusters = [each.model_dump() for each in desk.scenario.vehicle.thrusters[1:]]
    seven = Desk({"vehicle.thrusters": thrusters, "devices.thrusters": None}).arm()
    assert dead_after(seven, "aft_port") == []


def test_a_mission_is_loaded_flown_paused_and_resumed_where_it_was_left():
    def told():
        report = desk.log[topics.MISSION][-1]
        return report.label, *report.values

    def progress(left, stamp_ns):
        said = {"waypoints_left": left, "left_m": 3.0 * left}
        desk.send(topics.PROGRESS, Values.of(desk.now_ns, said, str(stamp_ns)))
        desk.run(0.5)

    desk = Desk()
    desk.run(0.2)
    stops = '[{"depth_m": 5}, {"east_m": 3, "depth_m": 5}, {"east_m": 3, "depth_m": 9}]'
    assert desk.ask(f"mission load {stops}") == "" and "arm the vehicle" in desk.ask(
        "mission start"
    )
    for words, reason in {
        'mission load [{"depth_m": 5}, {"depth_m": 500}]': "waypoint 2: the set-point is deeper",
        "mission load [": "JSON",
        'mission load [{"deep": 1}]': "deep",
        "mission pause": "no mission is running",
        "mission resume": "no mission is paused",
        "mission fly": "not understood",
    }.items():
        assert reason in desk.arm().ask(words), words
    assert told() == ("loaded", 0, 3, 7)
    count = len(desk.log[topics.MISSION])
    desk.run(4)
    assert len(desk.log[topics.MISSION]) == count + 4
    assert desk.ask("mission start") == "" and len(desk.orders.route) == 3
    started = desk.orders
    assert desk.ask("mission resume") == "" and desk.orders is started
    progress(0, 1)
    assert told() == ("running", 0, 3, 7), "that was the progress of other orders"
    progress(2, started.stamp_ns)
    assert told() == ("running", 1, 3, 6)
    assert desk.ask("mission pause") == "" and (desk.mode, told()[0]) == ("position", "paused")
    desk.wanted[0] = 1.5
    desk.run(0.2)
    assert desk.ask("mission resume") == "" and told()[:2] == ("running", 1)
    assert [stop.position_m for stop in desk.orders.route] == [(1, 2, -10), (3, 0, -5), (3, 0, -9)]
    progress(0, desk.orders.stamp_ns)
    assert told() == ("done", 3, 3, 0)
    assert desk.ask(f"mission load {stops}") == "" and desk.mode == "position"


def test_a_failsafe_or_a_new_mode_does_not_disarm_on_the_way():
    desk = Desk().arm("depth_heading")
    assert desk.ask("arm position") == desk.ask("disarm") == desk.ask("disarm") == ""
    modes = [orders.mode.value for orders in desk.log[topics.ORDERS]]
    assert modes[1:] == ["disarmed", "depth_heading", "position", "disarmed", "disarmed"]


@pytest.mark.parametrize(
    ("mode", "lifted"), [("manual", False), ("depth_heading", True), ("position", True)]
)
def test_a_hold_that_begins_too_near_the_surface_is_given_a_depth(mode, lifted):
    desk = Desk()
    desk.joy = joystick()
    assert desk.arm(mode).orders.route == ()
    desk.wanted[2] = desk.place[2] = -0.05
    desk.wanted_deg = desk.turn_deg[2] = 30
    route = [(goal.position_m[2], goal.yaw_rad) for goal in desk.arm(mode).orders.route]
    assert route == [pytest.approx((-0.2, math.radians(30)))] * lifted


def test_a_reset_clears_no_failsafe_while_armed_and_surfacing_clears_an_earlier_one():
    desk = Desk().arm()
    desk.ages["position_age_s"] = 99
    desk.run(0.2), desk.ask("reset"), desk.run(0.6)
    assert (desk.mode, desk.status.failsafe) == ("depth_heading", "position_lost")
    assert desk.ask("surface") == "" and desk.status.failsafe == ""
    desk = Desk().arm().leak()
    desk.ask("reset"), desk.run(0.6)
    assert desk.status.failsafe == "leak"


@pytest.mark.parametrize("mode", ["depth_heading", "manual"])
def test_the_lease_the_driver_and_a_restart_are_heeded_in_the_lesser_modes(mode):
    desk = Desk()
    desk.joy = joystick()
    assert desk.arm(mode).leased and not any(desk.sticks)
    desk.drive = "the wrench went stale"
    assert desk.falls_back_in() == 0.1 and not desk.leased
    desk.drive, told = None, len(desk.log[topics.PILOT])
    assert desk.run(0.2) and len(desk.log[topics.PILOT]) == told, "no sticks while disarmed"
    desk.arm(mode).report("observer", Level.OK, topics.NODE_STARTED)
    assert desk.leased == (mode == "manual")


@pytest.mark.parametrize(
    ("mode", "limit", "sticks"),
    [
        ("position", "fence", (0, 0, 0)),
        ("position", "low_battery", (1, 0, -1)),
        ("depth_heading", "fence", (1, 0, -1)),
        ("depth_heading", "depth_limit", (1, 0, 0)),
    ],
)
def test_no_stick_cancels_the_way_back_inside_a_limit(mode, limit, sticks):
    desk = Desk(LIMITED)
    desk.joy = joystick()
    desk.arm(mode).joy = joystick(surge=1.0, heave=-1.0)
    if limit == "low_battery":
        desk.send(topics.BATTERY, Battery(0, 16, 0.1))
    else:
        axis, value = (0, 4) if limit == "fence" else (2, -11)
        desk.place[axis] = desk.wanted[axis] = value
    desk.run(3.3 if limit == "low_battery" else 0.8)
    assert (desk.mode, desk.status.failsafe, desk.sticks[:3]) == (mode, limit, sticks)


def test_a_pilot_who_is_handed_the_vehicle_at_a_limit_keeps_every_stick():
    desk = Desk(LIMITED | {"safety.failsafes.depth_limit": "manual"})
    desk.joy = joystick()
    desk.arm().joy = joystick(heave=1.0)
    desk.place[2] = -11
    assert desk.falls_back_in() == 0.6 and (desk.mode, desk.sticks[2]) == ("manual", 1)


def test_a_fault_that_only_warns_or_a_missing_operator_does_not_bar_arming():
    desk = Desk({"safety.failsafes.leak": "warn"})
    desk.send(topics.OPERATOR, Flag(True)), desk.leak().run(1.2)
    assert desk.ask("arm") == ""


@pytest.mark.parametrize(("rate_hz", "overdue_s"), [(10, 0.175), (4, 0.3)])
def test_an_ascent_waits_for_an_estimate_no_longer_than_it_must(rate_hz, overdue_s):
    desk = Desk()
    desk.block = type(desk.block)(replace(desk.block._monitor.setup, rate_hz=rate_hz))
    desk.arm("surface")
    for late_s, orders in ((overdue_s - 0.001, 0), (overdue_s + 0.001, 1)):
        said = desk.block.tick(desk.now_ns + to_ns(late_s))
        assert [topic for topic, _ in said].count(topics.ORDERS) == orders
    desk.block.tick(desk.now_ns + to_ns(9))
    assert desk.block.wake_ns == desk.now_ns + to_ns(9 + min(1 / rate_hz, 0.125))


def test_an_open_loop_ascent_has_no_monitors_to_raise_alarms():
    desk = Desk()
    desk.ages["depth_age_s"] = 99
    desk.arm("surface").place[0] = 50
    desk.run(1.5)
    assert list(desk.alarms) == ["depth_lost"]


@pytest.mark.parametrize(("short_s", "told"), [(0.1, False), (0.9, True)])
def test_saturation_is_latched_with_a_monitor_if_it_has_lasted_a_second(short_s, told):
    desk = Desk().arm()
    desk.shares[0] = 0.5
    desk.run(short_s)
    desk.place[0] = 5
    assert desk.falls_back_in() == 0.8 and ("saturation" in desk.alarms) == told


def test_only_a_thruster_that_the_others_can_replace_is_taken_out_whatever_its_name():
    service = Service(rov().vehicle)
    service.spare(["lift_fore_starboard"])
    assert service.dead == ["lift_fore_starboard"]
