import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from moonpool import frames
from moonpool.messages.standard import FEEDS, convert
from moonpool.messages.store import header, msg, serialize

TURN = frames.quaternion(0.1, -0.2, 0.7)
COVARIANCE = np.diag([1.0, 2, 3, 4, 5, 6]).ravel()


def messages(turn=TURN, frame="map", child="base_link", x=1.0):
    head, zero = header(5, frame), msg.Vector3(0, 0, 0)
    pose = msg.Pose(msg.Point(x, 2, -3), msg.Quaternion(*turn))
    twist = msg.Twist(msg.Vector3(0.1, 0.2, 0.3), zero)
    poses, twists = (
        msg.PoseWithCovariance(pose, COVARIANCE),
        msg.TwistWithCovariance(twist, COVARIANCE),
    )
    nine = np.diag([4.0, 5, 6]).ravel()
    every = [
        msg.Odometry(head, child, poses, twists),
        msg.PoseStamped(head, pose),
        msg.PoseWithCovarianceStamped(head, poses),
        msg.PointStamped(head, pose.position),
        msg.Imu(head, pose.orientation, nine, zero, nine, zero, nine),
        msg.FluidPressure(head, 101_325 + 3 * 1000 * 9.80665, 0),
        msg.Range(head, 0, 0.5, 0.1, 50.0, 2.5, 0.0),
        msg.TwistStamped(head, twist),
        msg.TwistWithCovarianceStamped(head, twists),
        *(pose, poses, twist, twists),
    ]
    return {message.__msgtype__: message for message in every}


def odometry(topic, **options):
    name = "nav_msgs/msg/Odometry"
    return convert(topic, name, serialize(messages(**options)[name]), 9, 1000)


@pytest.mark.parametrize(("name", "topic"), [(n, t) for n in FEEDS for t in FEEDS[n]])
def test_every_type_feeds_what_it_claims(name, topic):
    signal = convert(topic, name, serialize(messages()[name]), 9, 1000)
    field, value, variance = {
        "fix": ("position_m", (1, 2, -3), None),
        "altitude": ("range_m", 2.5, None),
        "depth": ("z_m", -3, None),
        "attitude": ("orientation", TURN, (4, 5, 6)),
        "heading": ("orientation", TURN, (4, 5, 6)),
        "velocity": ("velocity_mps", (0.1, 0.2, 0.3), (1, 2, 3)),
    }[topic]
    assert getattr(signal, field) == pytest.approx(value)
    assert signal.stamp_ns == (5 if hasattr(messages()[name], "header") else 9)
    if variance and any(word in name for word in ("Covariance", "Odometry", "Imu")):
        assert signal.variance == variance


def test_north_east_down_is_converted():
    nose_up_heading_060 = Rotation.from_euler("ZYX", [60, 10, 5], degrees=True).as_quat()
    options = {"turn": nose_up_heading_060, "frame": "odom_ned", "child": "base_link_frd"}
    angles = frames.angles(odometry("attitude", **options).orientation)
    assert np.degrees(angles) == pytest.approx([5, -10, 30])
    fix = odometry("fix", **options)
    assert (fix.position_m, fix.covariance[::4]) == ((2, 1, 3), (2, 1, 3))
    assert odometry("velocity", **options).velocity_mps == (0.1, -0.2, -0.3)


def test_a_message_without_a_measurement_says_why():
    with pytest.raises(ValueError, match="not finite"):
        odometry("fix", x=math.nan)
    with pytest.raises(ValueError, match="unit quaternion"):
        odometry("attitude", turn=(0, 0, 0, 0))
    imu = messages()["sensor_msgs/msg/Imu"]
    imu.orientation_covariance[0] = -1
    whole = serialize(imu)
    with pytest.raises(ValueError, match="absent"):
        convert("attitude", imu.__msgtype__, whole, 0, 1000)
    for size in range(len(whole)):
        with pytest.raises(ValueError, match="bytes are not"):
            convert("attitude", imu.__msgtype__, whole[:size], 0, 1000)
