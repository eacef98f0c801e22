"""Messages from other programs."""

import math
import time

import pytest
from geometry_msgs.msg import PoseStamped, TwistWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message
from sensor_msgs.msg import BatteryState, FluidPressure, Imu, JointState, Joy

from moonpool import topics
from moonpool.config.loading import read_scenario
from moonpool.errors import InputError
from moonpool.ros.environment import discovery
from moonpool.ros.inlets import Inlet, restamped
from moonpool.signals import Depth, Level, to_ns, to_s


@pytest.mark.parametrize("step_s", [-3600, 0, 86400])
def test_a_stamp_keeps_its_age_when_the_computers_clock_has_been_stepped(step_s):
    began_ns = time.time_ns()
    stack_ns = began_ns - to_ns(step_s)
    age_ns = stack_ns - restamped(Depth(began_ns - to_ns(0.3), -1.0), stack_ns, True).stamp_ns
    assert 0 <= age_ns - to_ns(0.3) <= time.time_ns() - began_ns
    assert restamped(Depth(0, -1.0), stack_ns, True).stamp_ns == stack_ns


def test_a_message_that_holds_no_signal_is_refused_with_the_reason():
    scenario, pose, imu = read_scenario("bluerov2-hold", {}), PoseStamped(), Imu()
    pose.header.frame_id, imu.orientation_covariance[0] = "base_link", -1
    for topic, data, reason in (
        (topics.GOAL, serialize_message(pose), "not 'map'"),
        (topics.ATTITUDE, serialize_message(imu), "no orientation"),
        (topics.RANGES, serialize_message(JointState(name=["1"])), "differ in length"),
        (topics.JOY, serialize_message(pose)[:10], None),
    ):
        with pytest.raises(ValueError, match=reason):
            Inlet(topic, scenario, on_vehicle=True).signal(data)


def test_a_type_that_cannot_feed_an_input_is_refused():
    source = {"name": "/gauge", "type": "sensor_msgs/msg/Joy"}
    with pytest.raises(InputError, match="FluidPressure"):
        Inlet(topics.DEPTH, read_scenario("bluerov2-hold", {"topics.depth": source}), True)


def test_discovery_leaves_the_computer_only_when_asked(monkeypatch):
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "SUBNET")  # as ROS's setup files do
    assert discovery() == {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    assert discovery("a,b") == {**discovery(), "ROS_STATIC_PEERS": "a;b"}


PRESSURE = {"name": "/bar30", "type": "sensor_msgs/msg/FluidPressure"}
DVL = {"vehicle.sensors.velocity": {"rate_hz": 5, "noise_mps": 0.01}}


def inlet(topic, source=None, **more):
    listed = {f"topics.{topic}": source} if source else {}
    return Inlet(topic, read_scenario("bluerov2-hold", DVL | listed | more), on_vehicle=True)


def take(inlet, message):
    """As a node does, with a stack time that is the wall clock's."""
    try:
        return inlet.placed(inlet.signal(serialize_message(message)), time.time_ns(), True)
    except ValueError as error:
        return inlet.complain(error)


def dvl(frame="dvl_link", age_s=None):
    message = TwistWithCovarianceStamped()
    message.header.frame_id, linear = frame, message.twist.twist.linear
    linear.x, linear.y, linear.z, message.twist.covariance[0] = 0.1, 0.2, 0.3, 1e-10
    if age_s is not None:
        stamp = message.header.stamp
        stamp.sec, stamp.nanosec = divmod(time.time_ns() - to_ns(age_s), 10**9)
    return message


@pytest.mark.parametrize(
    ("axes", "frame", "sign", "warns"),
    [
        ("frd", "dvl_link", -1, False),
        ("forward-left-up", "dvl_frd", 1, False),
        (None, "rov/dvl_frd", -1, False),
        (None, "rov/base_link", 1, False),
        (None, "rov/dvl_link", 1, True),
    ],
)
def test_axes_are_as_stated_and_a_dvl_with_none_stated_is_doubted(axes, frame, sign, warns):
    way_in = inlet("velocity", {"name": "/speed", "axes": axes})
    got = take(way_in, dvl(frame))
    assert (got.velocity_mps, got.variance) == ((0.1, sign * 0.2, sign * 0.3), (1e-4, 0, 0))
    assert ("topics.velocity.axes" in way_in.health(0).message) == warns


@pytest.mark.parametrize(
    ("settings", "pressure"),
    [({}, 121_429), ({"pressure": "gauge"}, 20_104), ({"pressure_unit": "hPa"}, 1214.29)],
)
def test_pressure_is_read_as_stated_and_an_impossible_one_is_counted(settings, pressure):
    message, plain = FluidPressure(fluid_pressure=float(pressure)), inlet("depth", PRESSURE)
    assert take(inlet("depth", PRESSURE | settings), message).z_m == pytest.approx(-2, abs=0.01)
    if settings:
        assert [take(plain, message), take(plain, message)] == [None, None]
        health = plain.health(0)
        assert (health.level, health.details[1][1]) == (Level.WARN, "2")
        assert "gauge" in health.message and "hPa" in health.message


@pytest.mark.parametrize(
    ("source", "age_s", "placed_s", "words"),
    [
        ({}, 0.05, 0.05, "working"),
        ({}, -0.3, 0, "ahead of"),
        ({}, 1e9, 0, "behind this clock"),
        ({}, 0.25, 0.25, "old on arrival"),
        ({"latency_s": 0.6}, 0.6, 0.6, "working"),
        ({"clock": "device", "latency_s": 0.1}, 1e9, 0.1, "working"),
        ({"clock": "arrival"}, 30, 0, "working"),
    ],
)
def test_stamps_are_compared_with_arrival(monkeypatch, source, age_s, placed_s, words):
    way_in, now_ns = inlet("velocity", {"name": "/speed"} | source), time.time_ns()
    monkeypatch.setattr(time, "time_ns", lambda: now_ns)
    for _ in range(4):
        now_ns += to_ns(0.2)
        got = take(way_in, dvl("", age_s))
    assert to_s(now_ns - got.stamp_ns) == pytest.approx(placed_s, abs=1e-5)
    assert words in way_in.health(0).message
    if source.get("clock") != "arrival":  # A message that was held up stays old.
        now_ns += to_ns(3)
        assert to_s(now_ns - take(way_in, dvl("", age_s + 2)).stamp_ns) > 1.99


def test_a_fix_in_a_prefixed_frame_is_used_and_one_of_a_stranger_is_counted():
    way_in = inlet("fix")
    assert take(way_in, Odometry(child_frame_id="rov/base_link")).transponder == "base_link"
    assert take(way_in, Odometry(child_frame_id="usbl_link")) is None
    assert "'usbl_link'" in way_in.health(0).message
    assert take(inlet("fix", {"name": "/odom"}), Odometry(child_frame_id="x")).transponder == ""


@pytest.mark.parametrize(
    ("given", "meant"),
    [((0, -0.01), (math.nan,) * 2), ((65.535, 0), (math.nan, 0)), ((15, 50), (15, 0.5))],
)
def test_an_unknown_battery_is_not_an_empty_one(given, meant):
    got = take(inlet("battery"), BatteryState(voltage=float(given[0]), percentage=float(given[1])))
    assert (got.voltage_v, got.fraction) == pytest.approx(meant, nan_ok=True)


def test_a_gamepad_of_the_other_layout_is_named():
    pad = Joy(axes=[0.0] * 6, buttons=[0] * 21)
    wrong, right = inlet("joy"), inlet("joy", **{"safety.pilot.layout": "game_controller_node"})
    assert take(wrong, pad) and take(right, pad)
    assert "layout: game_controller_node" in wrong.health(0).message
    assert right.health(0) is None


def test_an_imus_rates_follow_its_axes_and_unfilled_ones_are_absent():
    imu, way_in = Imu(), inlet("attitude", {"name": "/imu", "axes": "frd"})
    assert take(way_in, imu).rate_rad_s is None
    imu.angular_velocity.x, imu.angular_velocity.z = 0.1, 0.2
    assert take(way_in, imu).rate_rad_s == (0.1, 0, -0.2)
