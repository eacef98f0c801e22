import importlib
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from moonpool import signals as s
from moonpool.frames import angles, compass_from_yaw, quaternion, yaw_from_compass
from moonpool.messages.codec import (
    decode,
    encode,
    force_table,
    read_out,
    state_table,
    type_name,
    write_out,
)
from moonpool.messages.supervision import CARRIED

number = st.floats(allow_nan=False)
stamp = st.integers(0, 2**31 * 10**9 - 1)
text = st.text(st.characters(min_codepoint=32, max_codepoint=1000), max_size=9)


def many(count, kind=number):
    return st.tuples(*[kind] * count)


def named(build):
    return st.integers(0, 5).flatmap(lambda n: build(many(n, text), many(n)))


def lease(stamps):
    thrusters = st.dictionaries(text, st.booleans(), max_size=3).map(lambda d: tuple(d.items()))
    return st.builds(s.Lease, stamps, st.booleans(), thrusters, st.booleans(), number)


mode = st.sampled_from(s.Mode)
turns = st.integers(-999, 999).map(lambda hundredths: hundredths / 100)
alarms = st.lists(st.builds(s.Alarm, text, text), max_size=3, unique_by=lambda a: a.name).map(tuple)

signals = st.one_of(
    lease(stamp),
    st.builds(s.Drive, stamp, text, many(6), st.none() | lease(st.just(0))),
    st.builds(s.Request, stamp, text, text),
    st.builds(s.Reply, stamp, text, st.booleans(), text),
    st.builds(s.Status, stamp, mode, text, many(2, mode), turns, alarms),
    named(lambda names, values: st.builds(s.Ranges, stamp, text, names, values)),
    named(lambda names, values: st.builds(s.Values, stamp, names, values, text)),
    named(lambda names, values: st.builds(s.Thrust, stamp, names, values, values)),
    st.builds(s.State, stamp, many(3), many(4), many(3), many(3), many(36), many(36)),
    st.builds(s.Fix, stamp, text, many(3), many(9)),
    st.builds(s.Depth, stamp, number),
    st.builds(s.Attitude, stamp, many(4), many(3, st.floats(0, 1e6))),
    st.builds(s.Velocity, stamp, many(3), many(3)),
    st.builds(s.Pose, stamp, many(3), many(4)),
    st.builds(s.Wrench, stamp, many(6)),
    st.builds(
        s.Orders, stamp, st.sampled_from(s.Mode), many(2, st.builds(s.Waypoint, many(3), number))
    ),
    st.builds(s.Health, stamp, text, st.sampled_from(s.Level), text, many(2, many(2, text))),
    st.builds(s.Joystick, stamp, many(2, st.floats(-1, 1, width=32)), many(3, st.integers(0, 1))),
    st.builds(s.Battery, stamp, st.floats(0, 50, width=32), st.floats(0, 1, width=32)),
    st.builds(s.Flag, st.booleans(), st.just(0)),
    st.builds(s.Bytes, st.binary(), st.just(0)),
    st.builds(s.Shape, stamp, many(2, many(3))),
)


@given(st.lists(signals, min_size=8, max_size=8))
def test_a_signal_survives_its_message_exactly(batch):
    for signal in batch:
        assert encode(signal) == write_out(signal)
        assert decode(type(signal), encode(signal)) == signal


@given(st.lists(signals, min_size=8, max_size=8))
def test_a_signal_survives_ros_itself(batch):
    from rclpy.serialization import deserialize_message, serialize_message

    for signal in batch:
        package, _, name = type_name(type(signal)).split("/")
        kind = getattr(importlib.import_module(f"{package}.msg"), name)
        again = serialize_message(deserialize_message(encode(signal), kind))
        assert decode(type(signal), again) == signal


def test_yaw_30_is_compass_060():
    assert compass_from_yaw(math.radians(30)) == pytest.approx(60)
    assert yaw_from_compass(0) == pytest.approx(math.pi / 2)
    assert compass_from_yaw(math.pi / 2 + 1e-17) == 0


@given(st.floats(-3, 3), st.floats(-1.5, 1.5), st.floats(-3, 3))
def test_angles_are_those_of_scipy(roll, pitch, yaw):
    from scipy.spatial.transform import Rotation

    theirs = Rotation.from_euler("xyz", (roll, pitch, yaw)).as_quat()
    assert abs(theirs @ quaternion(roll, pitch, yaw)) == pytest.approx(1)
    assert angles(theirs) == pytest.approx((roll, pitch, yaw), abs=1e-9)


def outcome(read, *arguments):
    try:
        return repr(read(*arguments))
    except Exception as error:
        return type(error)


@given(signals, st.data())
def test_a_damaged_message_reads_as_the_library_reads_it(signal, data):
    kind = CARRIED[type(signal)][0] if type(signal) in CARRIED else type(signal)
    whole = encode(signal)
    for _ in range(10):
        at, byte = data.draw(st.integers(0, len(whole) - 1)), data.draw(st.integers(0, 255))
        for damaged in (whole[:at], whole[:at] + bytes([byte]) + whole[at + 1 :], whole + whole):
            assert outcome(decode, kind, damaged) == outcome(read_out, kind, damaged)


@pytest.mark.parametrize("mode", s.Mode)
@pytest.mark.parametrize("length", [0, 1, 3])
@pytest.mark.parametrize("altitude_m", [0.0, 2.0])
def test_a_route_needs_no_message_library(mode, length, altitude_m, monkeypatch):
    orders = s.Orders(5, mode, (s.Waypoint((1.0, 2.0, -3.0), 0.5, 0.2, 1.0, altitude_m),) * length)
    expected = write_out(orders)
    monkeypatch.setattr("moonpool.messages.store.typestore", None)
    assert encode(orders) == expected
    assert decode(s.Orders, expected) == orders


_STATE_FIELDS = (0, 3), (3, 7), (43, 46), (46, 49), (7, 43), (49, 85)


def test_tables_hold_what_each_message_does_whoever_wrote_it():
    numbers = np.random.default_rng(1).normal(size=(3, 85))
    states = [
        s.State(10**18 + i, *(tuple(row[a:b]) for a, b in _STATE_FIELDS))
        for i, row in enumerate(numbers)
    ]
    ours = [encode(state) for state in states]
    other_frame = ours[1].replace(b"base_link", b"some_link")
    for messages in (ours, [ours[0], other_frame, ours[2] + bytes(4)]):
        stamps_ns, found = state_table(messages)
        assert stamps_ns.tolist() == [state.stamp_ns for state in states]
        assert np.array_equal(found, numbers)

    both, swapped = (
        encode(s.Thrust(0, names, (1.0, 2.0), (0.1, 0.2))) for names in (("a", "b"), ("b", "a"))
    )
    assert force_table([both, both], "ab").tolist() == [[1, 2], [1, 2]]
    assert force_table([both, swapped], "ab").tolist() == [[1, 2], [2, 1]]
    assert np.array_equal(force_table([both], "bc"), [[2, math.nan]], equal_nan=True)


def test_messages_of_one_size_are_told_apart_and_then_need_no_library(monkeypatch):
    signals = [s.Values(7, (f"learnt {letter}",), (0.5,)) for letter in "ab"]
    messages = [write_out(signal) for signal in signals]
    assert [decode(s.Values, data) for data in messages] == signals
    monkeypatch.setattr("moonpool.messages.store.typestore", None)
    assert [decode(s.Values, data) for data in messages] == signals
