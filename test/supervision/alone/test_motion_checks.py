"""What each reading is handed to, and which sensor is blamed. No validator screens them first."""

import math
from collections import defaultdict
from dataclasses import replace

import pytest
from scipy.spatial.transform import Rotation

from made_up import AHEAD, CENTRE, PORT, UP, made_up
from moonpool.estimation.limits import limits_of
from moonpool.estimation.validation import Validator
from moonpool.frames import quaternion
from moonpool.signals import UNKNOWN, Attitude, Depth, Fix, Thrust, Velocity, to_ns
from moonpool.supervision.motion_checks import MotionChecks
from supervision.desk import state

SENSORS = {
    "depth": {"rate_hz": 10, "noise_m": 0.01},
    "attitude": {"rate_hz": 10, "noise_deg": 1},
    "velocity": {"rate_hz": 10, "noise_mps": 0.02},
    "fix": {"rate_hz": 10, "noise_m": 0.25},
}
THRUSTERS = [(CENTRE, UP), ((1, 0, 0), PORT), ((-1, 0, 0), PORT), (CENTRE, AHEAD)]
DRAG = {"linear_drag": [1, 2, 20, 4, 5, 6], "quadratic_drag": [9, 9, 0, 9, 9, 0]}
VEHICLE = made_up("surge sway heave yaw", THRUSTERS, sensors=SENSORS, **DRAG)
SIMPLE = made_up("heave", [(CENTRE, UP)])
KINDS = {"depth": Depth, "attitude": Attitude, "velocity": Velocity, "fix": Fix}


class Rig:
    """`blamed` holds the first time and words of each sensor's condemnation."""

    def __init__(self, precise=False, vehicle=VEHICLE, start_s=0.0):
        self.checks, self.start_s = MotionChecks(vehicle, precise), start_s
        self.travel, self.commands, self.blamed, self.time_s = defaultdict(list), [], {}, 0.0
        if watch := self.checks.thrusters:
            watch.command = lambda *given: self.commands.append(given)
            watch.check.travel = lambda axis, *given: self.travel[axis].append(given)
        self.streams = {key: self.stream(key) for key in KINDS}
        self.streams["compass"] = self.stream("attitude", "compass")

    def stream(self, kind, key=None):
        own = getattr(VEHICLE.sensors, kind)
        stream = Validator(key or kind, limits_of(KINDS[kind], own, None))
        stream.condemn = lambda found, _: self.blamed.setdefault(
            stream.key, (round(self.time_s, 2), found.words)
        )
        return stream

    @property
    def now_ns(self):
        return to_ns(self.start_s) + to_ns(self.time_s)

    def at(self, time_s):
        self.time_s = time_s
        return self

    def read(self, key, signal, late_s=0.0):
        signal = replace(signal, stamp_ns=self.now_ns - to_ns(late_s))
        self.streams[key].check(signal, self.now_ns)
        self.checks.take(self.streams[key], signal, self.now_ns)
        return self

    def depth(self, z_m):
        return self.read("depth", Depth(0, z_m))

    def attitude(self, *turn_deg, key="attitude", **more):
        return self.read(key, Attitude(0, quaternion(*map(math.radians, turn_deg)), **more))

    def dvl(self, *velocity_mps, **more):
        return self.read("velocity", Velocity(0, velocity_mps, **more))

    def fix(self, east_m, north_m, variances=(0, 0, 0), late_s=0.0):
        covariance = (variances[0], 0, 0, 0, variances[1], 0, 0, 0, variances[2])
        return self.read("fix", Fix(0, "", (east_m, north_m, 7.0), covariance), late_s)

    def thrust(self, *forces_n, names="abcd"):
        self.checks.take_thrust(Thrust(0, tuple(names), forces_n, ()), self.now_ns)
        return self

    def estimate(self, place=(0, 0, 0), yaw_deg=0, variances=(0.01,) * 6):
        self.checks.take_estimate(
            state(self.now_ns, place, (0, 0, yaw_deg), variances), self.now_ns
        )
        return self

    def ticks(self, seconds, from_s=0.0, period_s=0.25):
        for step in range(1, round(seconds / period_s) + 1):
            yield self.at(from_s + step * period_s).time_s

    def values(self, axis):
        return [value for value, _ in self.travel[axis]]

    def blamed_s(self):
        return {key: time_s for key, (time_s, _) in self.blamed.items()}


@pytest.mark.parametrize("start_s", [0, 1.7e9])
def test_only_this_vehicles_finite_commands_count(start_s):
    rig = Rig(start_s=start_s)
    assert rig.checks.thrust_ns == 0
    ran_ns = rig.at(0.5).thrust(1, 0, 0, 0).now_ns
    for names in ("abce", "abcc"):
        rig.at(1).thrust(2, 0, 0, 0, names=names)
    rig.at(2).thrust(math.nan, 0, 0, 0).at(3).thrust(0, 0, 0, 0)
    assert rig.commands == [((1, 0, 0, 0), 0), ((0, 0, 0, 0), 2.5)]
    assert rig.checks.thrust_ns == ran_ns


def test_a_towed_body_has_no_thruster_check():
    rig = Rig(vehicle=made_up("", [], sensors=SENSORS))
    for _ in rig.ticks(1):
        rig.thrust(names="").depth(-5).attitude(0, 0, 0)
    assert rig.checks.thrusters is None and not rig.blamed


def test_depth_is_travel_in_heave_unless_the_vehicle_is_afloat():
    rig = Rig().at(1).depth(-0.5).at(1.5).depth(-0.49).at(4).depth(-3)
    assert rig.travel == {2: [(-0.5, 0), (-3, 3)]}


@pytest.mark.parametrize("flip", [1, -1])
def test_turns_are_summed_about_the_bodys_axes(flip):
    rig, first = Rig(), Rotation.from_euler("xyz", (2.5, -0.9, 1.1))
    for step in range(3):
        turn = (first * Rotation.from_rotvec((0.01, -0.02, 0.03)) ** step).as_quat()
        rig.at(1 + step).read("attitude", Attitude(0, tuple(flip**step * turn)))
    for axis, each in zip((3, 4, 5), (0.01, -0.02, 0.03), strict=True):
        assert rig.values(axis) == pytest.approx([0, each, 2 * each], rel=1e-3)


def test_a_quaternion_and_its_negative_are_one_attitude():
    for turn in Rotation.random(20, random_state=1):
        rig, after = Rig(vehicle=SIMPLE), turn * Rotation.from_rotvec((0, 0, 2))
        rig.at(1).read("attitude", Attitude(0, tuple(turn.as_quat())))
        rig.at(2).read("attitude", Attitude(0, tuple(-after.as_quat())))
        assert rig.values(5)[-1] == pytest.approx(2 * math.sin(1))


def test_each_angle_comes_from_the_first_sensor_that_measures_it():
    rig = Rig()
    for time_s in (1, 2):
        rig.at(time_s).attitude(0, 0, time_s, key="compass", variance=(UNKNOWN, 2 * UNKNOWN, 0))
        rig.attitude(time_s, 0, 0)
    assert rig.values(5) == rig.values(3) == pytest.approx([0, math.radians(1)], rel=1e-3)
    rig = Rig().at(1).attitude(0, 0, 0).attitude(0, 0, 0, key="compass")
    assert [len(rig.travel[axis]) for axis in (3, 4, 5)] == [1, 1, 1]


def test_a_doubted_sensor_matters_only_on_the_axes_that_it_supplies():
    def resting(key):
        return [axis for axis in range(6) if rig.checks.rests_on(key, axis)]

    rig = Rig().at(1).estimate()
    assert resting("fix") == [0, 1, 2, 3, 4, 5]
    rig.dvl(1, 0, 0).depth(-5).attitude(0, 0, 0)
    assert [resting(key) for key in KINDS] == [[2], [3, 4, 5], [0, 1], []]


def test_the_dvl_is_summed_along_the_bodys_axes_but_not_across_a_gap():
    rig = Rig().at(3).dvl(9, 9, 9).estimate(yaw_deg=90)
    for time_s in (4, 4.5, 4.5, 6.9, 9.4, 13, 12.9):
        rig.at(time_s).dvl(1, -2, 3)
    rig.at(14).dvl(9, 9, 9, variance=(0, UNKNOWN, 0)).dvl(9, 9, 9, variance=(2 * UNKNOWN, 0, 0))
    assert rig.values(0) == pytest.approx([0.5, 2.9])
    assert rig.values(1) == pytest.approx([-1, -5.8]) and not rig.travel[2]


def test_a_precise_nets_estimate_stands_for_what_no_sensor_reads():
    rig = Rig(precise=True).at(1).estimate((1, 2, -3), 170)
    rig.at(2).estimate((1.5, 2, -3.2), 180).at(3).estimate((2.2, 2.1, -3.3), 270)
    assert rig.values(2) == [-3.2, -3.3] and rig.values(5)[1] - rig.values(5)[0] == math.pi / 2
    assert abs(rig.values(5)[0]) == pytest.approx(math.pi)
    assert rig.values(0) == pytest.approx([-0.5, -0.6]) and rig.values(1) == pytest.approx([0, 0.7])
    rig.at(4).depth(-5).attitude(0, 0, 0).dvl(0, 0, 0).travel.clear()
    assert not rig.at(5).estimate().travel
    assert not Rig().at(1).estimate().at(2).estimate().travel


def test_a_precise_net_gives_the_yaw_beside_a_gauge_and_a_sensor_of_tilt():
    rig = (
        Rig(precise=True).at(1).estimate().depth(-5).attitude(0, 0, 0, variance=(0, 0, 2 * UNKNOWN))
    )
    rig.travel.clear()
    rig.at(2).estimate(yaw_deg=30).at(3).estimate(yaw_deg=50)
    assert (
        rig.values(5) == pytest.approx([math.radians(30), math.radians(50)]) and not rig.travel[2]
    )


@pytest.mark.parametrize(
    ("variances", "used"),
    [((1, 9, 9, 9, 9, 1), True), ((1.1, 0, 0, 0, 0, 0), False), ((0, 0, 0, 0, 0, 1.1), False)],
)
def test_an_estimate_that_is_still_unsure_is_no_travel(variances, used):
    assert bool(Rig(True).at(1).estimate(variances=variances).at(2).estimate().travel) == used


def test_the_acoustic_sensor_is_named_when_the_estimate_jumps():
    rig = Rig().at(1).estimate().at(1.1).estimate((3, 0, 0)).fix(3, 0).depth(-5)
    assert rig.at(1.2).estimate((3.5, 0, 0)).streams["fix"].finding(rig.now_ns).state == "ok"
    found = rig.at(1.3).estimate((3.5, 2, 0)).streams["fix"].finding(rig.now_ns)
    assert "moved it by 2.0 m" in found.words and not found.condemned


@pytest.mark.parametrize(
    ("force_n", "z_m", "found_s"),
    [(11.2, -5, 2.5), (-11.2, -0.5, 2.5), (11.2, -0.49, None), (1.2, -5, None)],
)
def test_a_gauge_that_stands_while_the_thrust_should_move_it_a_metre(force_n, z_m, found_s):
    rig = Rig().at(0.01).depth(z_m).thrust(force_n, 0, 0, 0)  # 0.5 m/s, reached with a lag of 0.5 s
    for _ in rig.ticks(3, period_s=0.1):
        rig.depth(z_m)
    assert rig.blamed_s() == ({"depth": pytest.approx(found_s, abs=0.11)} if found_s else {})


def test_a_sensor_that_changes_is_not_frozen_and_one_that_repeats_once_may_be():
    rig = Rig().thrust(40, 0, 0, 0)
    for time_s in rig.ticks(3):
        rig.depth(-5 - time_s / 100)
    assert not rig.blamed and rig.thrust(-40, 0, 0, 0).at(5).depth(-5.03).blamed


def test_a_compass_that_stands_while_the_thrust_should_turn_it_a_third_of_a_turn():
    rig = Rig().at(0.01).attitude(0, 0, 9).thrust(0, 4.2, -4.2, 0)  # 1 rad/s, with a lag of 1/3 s
    for _ in rig.ticks(3, period_s=0.02):
        rig.attitude(0, 0, 9)
    assert rig.blamed_s() == {"attitude": pytest.approx(2 * math.pi / 3 + 1 / 3, abs=0.021)}


def turning(rig, rate_rad_s=1.0, turn_deg=(0, 0), period_s=0.25, seconds=2, **more):
    for time_s in rig.ticks(seconds, period_s=period_s):
        rig.attitude(*turn_deg, time_s / 100, rate_rad_s=(0, 0, rate_rad_s), **more)
    return rig.blamed_s()


@pytest.mark.parametrize(
    ("given", "found_s"),
    [
        ({}, 1.25),
        ({"rate_rad_s": 0.8}, 1.5),
        ({"rate_rad_s": 0.95, "period_s": 0.95}, 1.9),
        ({"rate_rad_s": 2, "turn_deg": (59.5, 0)}, 1.25),
        ({"rate_rad_s": 2, "turn_deg": (-60.5, 0)}, None),
        ({"rate_rad_s": 2, "turn_deg": (0, 60.5)}, None),
        ({"variance": (0, 0, UNKNOWN)}, None),
        ({"variance": (0, 0, 2 * UNKNOWN)}, None),
    ],
)
def test_a_heading_is_set_against_the_gyros_while_the_vehicle_is_upright(given, found_s):
    assert turning(Rig(), **given) == ({"attitude": found_s} if found_s else {})


@pytest.mark.parametrize("start_s", [0, 1.7e9])
@pytest.mark.parametrize(("after_s", "blamed"), [(0.49, True), (0.5, False), (0.7, False)])
def test_a_compass_is_set_against_another_sensors_gyros_while_they_are_fresh(
    after_s, blamed, start_s
):
    rig = Rig(start_s=start_s).at(0.1).attitude(0, 0, 0, rate_rad_s=(0, 0, 0))
    rig.attitude(0, 0, 0, key="compass").at(0.1 + after_s).attitude(0, 0, 90, key="compass")
    assert list(rig.blamed) == ["compass"] * blamed
    alone = Rig().at(0.1).attitude(0, 0, 0, key="compass").at(0.2).attitude(0, 0, 90, key="compass")
    assert not alone.blamed


@pytest.mark.parametrize(
    ("stamp_s", "rate_rad_s", "blamed"), [(9, 0.86, False), (9, 0.88, True), (0.5, 9, False)]
)
def test_a_gyro_reading_counts_for_a_second_at_most_and_never_backwards(
    stamp_s, rate_rad_s, blamed
):
    rig = Rig().at(1).attitude(0, 0, 0, rate_rad_s=(0, 0, 0))
    rig.at(stamp_s - 0.1).checks._turned_ns = to_ns(stamp_s - 0.1)
    rig.attitude(0, 0, 0, key="compass").checks._turned_ns = to_ns(1)
    rig.at(stamp_s).attitude(0, 0, 0, rate_rad_s=(0, 0, rate_rad_s), variance=(0, 0, UNKNOWN))
    assert bool(rig.attitude(0, 0, 0, key="compass").blamed) == blamed


@pytest.mark.parametrize("start_s", [0, 1.7e9])
@pytest.mark.parametrize(("since_s", "found_s"), [(0.5, 2.75), (0.51, None)])
def test_zeros_are_a_fault_after_two_seconds_of_thrust(since_s, found_s, start_s):
    rig = Rig(start_s=start_s).estimate().at(0.5).dvl(0, 0.01, 0)
    for time_s in rig.ticks(3, from_s=0.5):
        rig.at(time_s - since_s).thrust(1, 0, 0, 0).at(time_s).dvl(0, 0, 0)
    assert rig.blamed_s() == ({"velocity": found_s} if found_s else {})


def sailed(dvl=(0, 0, 0), fix=(0, 0), sink_mps=None, rig=None, **more):
    """Heading north for 7.5 s, at the speeds that each sensor shows."""
    rig = (rig or Rig()).estimate(yaw_deg=90)
    for time_s in rig.ticks(7.5):
        rig.dvl(*dvl)
        if sink_mps is not None:
            rig.depth(-5 - sink_mps * time_s)
        else:
            then_s = time_s - more.get("late_s", 0)
            rig.fix(4 + fix[0] * then_s, 9 + fix[1] * then_s, **more)
    return rig


@pytest.mark.parametrize(
    ("given", "blamed"),
    [
        ({"dvl": (1, -2, 0), "fix": (2, 1)}, ""),
        ({"fix": (0.24, 0)}, ""),
        ({"fix": (0.25, 0)}, "velocity"),
        ({"fix": (0, 0.33), "variances": (0.25, 9, 9)}, ""),
        ({"fix": (0, 0.35), "variances": (0.25, 9, UNKNOWN)}, "velocity"),
        ({"fix": (0, 9), "variances": (0.25, UNKNOWN, 9)}, ""),
        ({"fix": (0, 9), "variances": (0.25, 2 * UNKNOWN, 9)}, ""),
        ({"fix": (0, 999), "variances": (UNKNOWN, 9, 9)}, ""),
        ({"dvl": (1, 0, 0)}, "fix"),
        ({"dvl": (0.1, 0.2, -1), "sink_mps": 1.7}, ""),
        ({"dvl": (0.1, 0.2, -1), "sink_mps": 1.71}, "velocity"),
        ({"dvl": (0, 0, -1), "sink_mps": 0}, "depth"),
    ],
)
def test_of_two_that_drift_apart_one_that_stands_quite_still_is_blamed(given, blamed):
    rig = sailed(**given)
    assert rig.blamed_s() == ({blamed: 7.5} if blamed else {})


@pytest.mark.parametrize(("repeats", "blamed"), [(1, "velocity"), (2, "depth")])
def test_one_repeat_is_not_standing_still(repeats, blamed):
    rig = Rig().estimate()
    for time_s in rig.ticks(7.5):
        rig.dvl(0, 0, -3).depth(-5 - min(time_s, 7.5 - repeats / 4) / 100)
    assert list(rig.blamed) == [blamed]


def test_a_noisy_fix_is_allowed_its_measured_noise():
    for speed_mps, blamed in ((0.43, False), (0.44, True)):
        rig = Rig()
        rig.streams["fix"].check = lambda *_, rig=rig: setattr(rig.streams["fix"], "inflation", 3)
        assert bool(sailed(fix=(speed_mps, 0), rig=rig).blamed) == blamed


def test_a_dvl_that_has_stepped_is_suspected_for_fifteen_seconds():
    rig, told = Rig().estimate(), []
    rig.checks._across.take = lambda *given: told.append(given[-1])
    for step in range(100):  # the step is known at the reading after it, the 12th
        rig.at(1 + step / 5).dvl(0.5 * (step < 10) + step % 2 / 100, 0, 0).fix(0, 0)
    assert told == [False] * 11 + [True] * 75 + [False] * 14


def test_a_late_fix_is_set_against_where_the_dvl_had_the_vehicle_then():
    rig, told = Rig().estimate(yaw_deg=90), []
    rig.checks._across.take = lambda *given: told.append(given)
    rig.at(3).dvl(2, -1, 0).at(5).dvl(2, -1, 0).at(5.25).fix(7, 8, late_s=4.25)
    assert told == [pytest.approx((to_ns(1), 7 + 8j, -2 - 4j, 0.25, False))]


@pytest.mark.parametrize("sensor", ["fix", "depth"])
@pytest.mark.parametrize(("gap_s", "compared"), [(2.5, True), (2.51, False)])
def test_nothing_is_set_against_a_dvl_that_has_dropped_out(sensor, gap_s, compared):
    rig = Rig().estimate()
    for time_s in rig.ticks(7.5):
        rig.at(time_s if time_s != 3 else 3 - gap_s).dvl(0.01, 0, 0).at(time_s)
        rig.fix(3 * time_s, 0) if sensor == "fix" else rig.depth(-5 - time_s)
    assert bool(rig.blamed) == compared


@pytest.mark.parametrize("proved_right", [False, True])
def test_a_dvl_that_says_up_for_down_is_condemned_unless_it_was_right_before(proved_right):
    rig = Rig().estimate()
    for time_s in rig.ticks(3):
        rig.depth(-5 - time_s).dvl(0, 0, -1 if proved_right and time_s < 1.5 else 1)
    assert rig.blamed_s() == ({} if proved_right else {"velocity": 1.25})
    assert proved_right or "axes" in rig.blamed["velocity"][1]


@pytest.mark.parametrize(
    ("alone_s", "force_n", "blamed"),
    [(15.1, 40, True), (15, 40, False), (9, 40, False), (99, 20, False)],
)
def test_a_dvl_alone_that_runs_away_against_full_thrust_is_condemned(alone_s, force_n, blamed):
    rig = Rig().at(1).estimate().fix(0, 0).thrust(0, force_n, force_n, 0)
    rig.at(alone_s).dvl(0, -0.4, 0).at(alone_s + 1).dvl(0, -0.5, 0)
    assert bool(rig.blamed) == blamed
