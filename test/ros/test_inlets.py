"""Messages from other programs."""

import time

import pytest
from geometry_msgs.msg import PoseStamped
from rclpy.serialization import serialize_message
from sensor_msgs.msg import Imu, JointState

from moonpool import topics
from moonpool.config.loading import read_scenario
from moonpool.errors import InputError
from moonpool.ros.environment import discovery
from moonpool.ros.inlets import Inlet, restamped
from moonpool.signals import Depth, to_ns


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
