import math
from contextlib import closing

import pytest

from moonpool.bags.reader import bag_contents
from moonpool.bags.thrust import ForeignThrust, thrust_topic
from moonpool.bags.writer import BagWriter
from moonpool.config.loading import read_scenario
from moonpool.errors import InputError
from moonpool.messages.codec import encode
from moonpool.signals import Thrust
from tank_dive import PULSES, array_message

VEHICLE = read_scenario(None, {"vehicle": "bluerov2-heavy"}).vehicle
NAMES, JOINTS, REST = VEHICLE.thruster_names, "sensor_msgs/msg/JointState", [0.0] * 6


def bag_of(folder, *messages):
    with closing(BagWriter(folder, {})) as bag:
        for topic, kind, data in messages:
            bag.write(topic, kind, 10**9, data)
    return folder


def joints(names, newtons, throttles):
    return JOINTS, encode(Thrust(10**9, tuple(names), tuple(newtons), tuple(throttles)))


@pytest.mark.parametrize(
    "message",
    [
        (PULSES, array_message([0.5, -0.25, *REST])),
        (PULSES, array_message([1700, 1400, 1500, 1500, 1500, 1500, 0, 0])),
        joints(NAMES[::-1], [9.0] * 8, [*REST, -0.25, 0.5]),
        joints(NAMES, [17.88, -4.72, *REST], [0.0] * 8),
    ],
)
def test_throttles_pulses_and_newtons_are_one_command(tmp_path, message):
    bag = bag_of(tmp_path, ("/m", *message), ("/m", message[0], b"\0\1\0\0\7"))
    (command,) = thrust = ForeignThrust(bag, "/m", VEHICLE)
    assert command.throttle == pytest.approx([0.5, -0.25, *REST])
    assert "1 rejected" in thrust.report()


@pytest.mark.parametrize(
    ("message", "problem"),
    [
        ((PULSES, array_message([0.5] * 6)), "6 values, for 8 thrusters"),
        ((PULSES, array_message([20.0] * 8)), "holds 20, which is neither"),
        (joints("abcdefgh", [1.0] * 8, [0.1] * 8), "no 'fore_starboard'"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, message, problem):
    with pytest.raises(InputError, match=problem):
        list(ForeignThrust(bag_of(tmp_path, ("/m", *message)), "/m", VEHICLE))


def test_the_topic_is_guessed_only_where_there_is_one(tmp_path):
    data = array_message([math.nan])
    bag = bag_of(tmp_path, ("/pwm", PULSES, data), ("/motors", PULSES, data))
    with pytest.raises(InputError, match="could be '/motors' or '/pwm'"):
        thrust_topic(bag, bag_contents(bag), None)
    assert thrust_topic(bag, bag_contents(bag), "pwm") == "/pwm"
