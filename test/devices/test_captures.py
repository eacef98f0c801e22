"""Real devices' logs, against the values that their sources state."""

import pytest

from devices.rig import Rig, site
from devices.test_codecs import read
from moonpool import topics
from moonpool.devices.tools.finder import recognise


@pytest.fixture
def capture(data):
    return lambda name: (data / "captures" / name).read_bytes()


def holds(found, **wanted):
    return {key: found[key] for key in wanted} == pytest.approx(wanted, abs=1e-6)


def test_a_hipap_gives_one_fix_and_its_ship(capture):
    (fix,), tally = read("psimssb", capture("hipap.txt"))
    assert holds(fix, north_m=46.649, east_m=1.632, depth_m=24.829)
    assert tally.rejected == {"no fix of M17: NRy": 3}
    (place, lying), _ = read("ship", capture("hipap.txt"))
    assert holds(place, latitude_deg=70.049483, longitude_deg=29.639177)
    assert holds(lying, heading_deg=250.87, roll_deg=-1.27)
    rig = Rig({"kind": "psimssb", "code": "M17"}, site((70.0494827, 29.6391768)), emulated=False)
    rig.hear(capture("hipap.txt"))
    (placed,) = rig.on(topics.FIX)
    assert placed.position_m == pytest.approx((1.632, 46.649, -24.829), abs=0.01)


@pytest.mark.parametrize(
    ("name", "place", "lying"),
    [
        ("NBP1406_s330.txt", (-22.001848, -17.939324), (0.35, -1.74, 218.26)),
        ("NBP1406_seap.txt", (-22.001868, -17.939337), (0.58, -1.09, 218.83)),
    ],
)
def test_a_seapath_gives_every_position_heading_and_tilt(capture, name, place, lying):
    places, tally = read("gnss", capture(name))
    headings, _ = read("heading", capture(name))
    tilts = [found for found in headings if "roll_deg" in found]
    assert (len(places), len(headings), len(tilts), tally.rejected) == (200, 400, 200, {})
    assert holds(places[0], latitude_deg=place[0], longitude_deg=place[1])
    assert holds(tilts[0], roll_deg=lying[0], pitch_deg=lying[1], heading_deg=lying[2])


def test_an_a50s_first_json_gives_only_its_valid_reports(capture):
    lines = capture("a50_json_v1.jsonl").splitlines()
    empty = [n for n, line in enumerate(lines, 1) if not read("dvl-a50", line)[0]]
    found, _ = read("dvl-a50", capture("a50_json_v1.jsonl"))
    assert (len(found), empty) == (144, [46, 47, 72, 73, 113, 128])
    assert found[0]["velocity_mps"] == pytest.approx((0.024685, -0.017715, -0.018470), abs=1e-6)
    assert holds(found[0], altitude_m=1.748363)


def test_an_a50s_third_json_is_stamped_at_its_time_of_validity(capture):
    rig = Rig({"kind": "dvl-a50", "port": "socket://127.0.0.1:16171"}, emulated=False)
    rig.hear(capture("a50_json_v3.jsonl"))
    (velocity,), (altitude,) = rig.on(topics.VELOCITY), rig.on(topics.ALTITUDE)
    assert rig.now_ns - velocity.stamp_ns == pytest.approx(146_703_000, abs=1000)
    assert altitude.range_m == pytest.approx(2.244394, abs=1e-6)


def test_a_vectornav_gives_its_angles(capture):
    (found,), _ = read("vectornav", capture("vectornav.txt"))
    assert holds(found, heading_deg=360 - 95.878, pitch_deg=8.933, roll_deg=-9.419)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("hipap.txt", "psimssb"),
        ("NBP1406_seap.txt", "ship"),
        ("a50_json_v1.jsonl", "dvl-a50"),
        ("vectornav.txt", "vectornav"),
    ],
)
def test_each_is_recognised(capture, name, kind):
    assert recognise(capture(name)[:8000])[0].kind.name == kind
