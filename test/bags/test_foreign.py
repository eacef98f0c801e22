import math

import pytest

from moonpool.bags.foreign import ForeignBag, parse_topic_map
from moonpool.bags.writer import BagWriter
from moonpool.config.sources import Source
from moonpool.errors import InputError
from moonpool.messages.store import header, msg, serialize

NOW = 1_700_000_000 * 10**9


def bag(folder, topics):
    with BagWriter(folder, {}) as writer:
        for topic, message in topics.items():
            writer.write(topic, message.__msgtype__, NOW, serialize(message))
    return folder


def point(z, stamp_ns=NOW - 5):
    return msg.PointStamped(header(stamp_ns), msg.Point(1, 2, z))


def test_measurements_are_guessed_and_commands_are_not(tmp_path):
    still = msg.Twist(msg.Vector3(0, 0, 0), msg.Vector3(0, 0, 0))
    pressure = msg.FluidPressure(header(7), 201_843.1625, 0)
    topics = {"/usbl": point(-3), "/goal": point(0), "/teleop": still, "/bar30": pressure}
    foreign = ForeignBag(bag(tmp_path, topics), 1025)
    (_, _, fix), (_, _, depth) = foreign
    assert foreign.topic_map == {"fix": "/usbl", "depth": "/bar30"}
    assert (fix.stamp_ns, depth.stamp_ns, depth.z_m) == (NOW - 5, NOW, pytest.approx(-10))
    assert "another clock" in foreign.report()
    assert "/teleop: 1 of" in foreign.report()


def test_two_candidates_need_a_map(tmp_path):
    bag(tmp_path, {"/a": point(-1), "/b": point(-2)})
    with pytest.raises(InputError, match="fix could come from '/a' or '/b'"):
        ForeignBag(tmp_path, 1025)
    foreign = ForeignBag(tmp_path, 1025, parse_topic_map(["fix=b", "depth:=/b"]))
    assert [(topic, getattr(s, "z_m", None)) for _, topic, s in foreign] == [
        ("fix", None),
        ("depth", -2),
    ]
    with pytest.raises(InputError, match="no topic '/a' that holds velocity"):
        ForeignBag(tmp_path, 1025, {"velocity": "/a"})
    with pytest.raises(InputError, match="NAME is one of"):
        parse_topic_map(["/a=fix"])


def test_an_empty_result_is_an_error(tmp_path):
    with pytest.raises(InputError, match=r"(?s)none of its messages.*not finite"):
        list(ForeignBag(bag(tmp_path, {"/a": point(math.nan)}), 1025))


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
@pytest.mark.parametrize(
    ("name", "listed"), [("talker", "/topic: 10 of std_msgs"), ("cdr_test", "unknown type")]
)
def test_a_bag_with_nothing_usable_lists_what_it_holds(data, name, storage, listed):
    with pytest.raises(InputError, match=f"(?s)nothing in it.*{listed}"):
        ForeignBag(data / f"bags/{name}_{storage}", 1025)


def test_a_ros1_bag(data):
    path = data / "bags/ros1_robot_localization_test1.bag"
    foreign = ForeignBag(path, 1025, wanted=["fix", "heading"])
    first_fix = [signal for _, topic, signal in foreign if topic == "fix"][:1]
    assert foreign.used == {"fix": 3952, "heading": 11865}
    assert first_fix[0].position_m == (8.251562792367952, -0.30489320435155026, 0)
    assert "NavSatFix" in foreign.report()


def test_a_vehicle_files_topics_give_the_axes_the_pressure_and_the_clock(tmp_path):
    twist = msg.Twist(msg.Vector3(1, 2, 3), msg.Vector3(0, 0, 0))
    dvl = msg.TwistStamped(header(NOW - 10**9, "dvl_link"), twist)
    bag(tmp_path, {"/dvl": dvl, "/bar30": msg.FluidPressure(header(NOW), 10_051.8, 0)})
    plain = ForeignBag(tmp_path, 1025)
    assert len(list(plain)) == 2
    assert "topics.velocity.axes" in plain.report() and "pressure: gauge" in plain.report()
    sources = {
        "velocity": Source(name="/dvl", axes="frd", clock="arrival"),
        "depth": Source(name="bar30", pressure="gauge"),
    }
    (_, _, velocity), (_, _, depth) = ForeignBag(tmp_path, 1025, sources=sources)
    assert (velocity.stamp_ns, velocity.velocity_mps) == (NOW, (1, -2, -3))
    assert depth.z_m == pytest.approx(-1, abs=1e-4)
