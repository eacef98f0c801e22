import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flying import block_of
from moonpool import topics
from moonpool.config.loading import read_scenario
from moonpool.estimation.multilateration import NoFix, solve
from moonpool.frames import add, angles, quaternion, rotation, to_world
from moonpool.signals import Attitude, Depth, Ranges, to_ns
from moonpool.tables.table import read_table

FLAT = ((0, 0, -50), (100, 0, -50), (0, 100, -50))
UNEVEN = (*FLAT, (100, 100, -80), (50, -20, -10))


def fix(beacons, place, errors=0.0, **known):
    ranges = tuple(np.linalg.norm(np.subtract(beacons, place), axis=1) + errors)
    return solve(beacons, ranges, (0.1,) * len(beacons), **known)


@given(st.tuples(st.floats(-50, 150), st.floats(-50, 150), st.floats(-120, -1)))
def test_beacons_out_of_plane_need_no_hint(place):
    assert fix(UNEVEN, place).position_m == pytest.approx(place, abs=1e-3)


@pytest.mark.parametrize(
    ("z", "known"),
    [(-70, {"side": "below"}), (-30, {"side": "above"}), (-70, {"z_m": (-70, 0.1)}), (-110, {})],
)
def test_the_mirror_image_is_resolved_by_side_depth_or_the_surface(z, known):
    assert fix(FLAT, (30, 40, z), **known).position_m == pytest.approx((30, 40, z), abs=1e-3)


@pytest.mark.parametrize(
    ("beacons", "z", "known", "complaint"),
    [
        (FLAT, -70, {}, "mirror image"),
        (((0, 0, -50), (50, 0, -50), (100, 0, -50)), -70, {"side": "below"}, "one line"),
        (FLAT, -50, {"side": "below"}, "too weak"),
        (FLAT[:2], -70, {}, "needs 3"),
    ],
)
def test_bad_geometry_is_reported(beacons, z, known, complaint):
    with pytest.raises(NoFix, match=complaint):
        fix(beacons, (30, 40, z), **known)


def test_the_covariance_is_that_of_the_scatter():
    noise = np.random.default_rng(0).normal(0, 0.1, (1500, 3))
    fixes = [fix(FLAT, (30, 40, -90), errors, side="below") for errors in noise]
    scatter = np.cov(np.transpose([f.position_m for f in fixes]))
    assert np.array(fixes[0].covariance) == pytest.approx(scatter, abs=0.1 * scatter.max())


def test_one_long_range_among_five_is_left_out():
    found = fix(UNEVEN, (30, 40, -30), np.array([0, 9, 0, 0, 0]), z_m=(-30, 0.05))
    assert found.position_m == pytest.approx((30, 40, -30), abs=1e-3)


@given(st.floats(-3.1, 3.1), st.floats(-1, 1))
def test_two_transponders_give_the_body_and_its_heading(yaw, east):
    scenario = read_scenario(
        "hylas-hover", {"vehicle.sensors.transponders.0.position_m": [0.7, 0.2, 0.4]}
    )
    net, turn = scenario.site.net, rotation(quaternion(0, 0, yaw))
    ranging = block_of(scenario, "ranging")
    for cycle, head in enumerate(scenario.vehicle.sensors.transponders):
        place, stamp_ns = add((east, 0.3, -2.5), to_world(turn, head.position_m)), to_ns(cycle / 8)
        ranges = tuple(math.dist(place, beacon.position_m) for beacon in net.beacons)
        outputs = ranging.handle(
            topics.RANGES, Ranges(stamp_ns, head.name, ("A", "B", "C"), ranges), stamp_ns
        )
    ((_, pose),) = outputs
    assert pose.position_m == pytest.approx((east, 0.3, -2.5), abs=1e-6)
    assert angles(pose.orientation)[2] == pytest.approx(yaw, abs=1e-6)
    assert pose.stamp_ns == to_ns(1 / 16)


def test_real_ranges_follow_the_surveyed_track(data):
    """Djugash, Hamner and Roth (2009): radio ranges that read 7 % long, from a robot at z = 0."""
    xyz = ("x_m", "y_m", "z_m")
    beacons = read_table(data / "ranges/plaza2_beacons.csv", xyz, ["id"])
    pings = read_table(data / "ranges/plaza2_ranges.csv", ["time_s", "range_m"], ["beacon"])
    truth = np.loadtxt(data / "ranges/plaza2_truth.csv", delimiter=",", skiprows=1)
    places = zip(beacons.text["id"], *(beacons[name].tolist() for name in xyz), strict=True)
    net = {"period_s": 0.21, "in_turn": True, "noise_m": 0.5}
    net["beacons"] = [{"id": name, "position_m": place} for name, *place in places]
    robot = {"vehicle.sensors.transponders.0.position_m": [0, 0, 0], "control.speed_mps": 3}
    scenario = read_scenario("bluerov2-hold", {"site.net": net, "devices": {}, **robot})
    ranging, misses = block_of(scenario, "ranging"), []
    for time_s, beacon, range_m in zip(
        pings["time_s"], pings.text["beacon"], pings["range_m"], strict=True
    ):
        now_ns = to_ns(time_s)
        ranging.handle(topics.DEPTH, Depth(now_ns, 0.0), now_ns)
        ranging.handle(topics.ATTITUDE, Attitude(now_ns, (0, 0, 0, 1)), now_ns)
        for _, pose in ranging.handle(
            topics.RANGES, Ranges(now_ns, "", (beacon,), (range_m / 1.07,)), now_ns
        ):
            surveyed = [np.interp(pose.stamp_ns / 1e9, truth[:, 0], truth[:, i]) for i in (1, 2)]
            misses.append(math.dist(pose.position_m[:2], surveyed))
    error = math.sqrt(np.mean(np.square(misses)))
    print(f"{len(misses)} fixes from {len(pings['time_s'])} ranges, {error:.2f} m RMS")
    assert len(misses) > 0.9 * len(pings["time_s"])
    assert error < 1.5


@given(st.lists(st.floats(allow_nan=True) | st.floats(0, 200), min_size=24, max_size=24))
def test_no_ranges_whatever_stop_the_block_or_give_a_pose_that_is_not_finite(numbers):
    scenario = read_scenario("bluerov2-hold", {})
    ranging = block_of(scenario, "ranging")
    for second, range_m in enumerate(numbers):
        ping = Ranges(to_ns(second), "modem", (str(second % 4 + 1),), (range_m,))
        for _, pose in ranging.handle(topics.RANGES, ping, ping.stamp_ns):
            assert np.isfinite([*pose.position_m, *pose.pose_covariance]).all()
