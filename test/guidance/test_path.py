import math

import numpy as np
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from moonpool.config.loading import read_scenario
from moonpool.guidance.path import Limits, duration_s
from moonpool.guidance.route import Guidance, Reference
from moonpool.guidance.upright import felt_current, upright
from moonpool.physics.body import Hydrodynamics
from moonpool.signals import Facing, Waypoint

SCENARIO = read_scenario("bluerov2-hold", {})
SPEED, ACCELERATION, DT = SCENARIO.control.speed_mps, SCENARIO.control.acceleration_mps2, 0.1
START = (0, 0, -5)


def flown(route, top=lambda step: math.inf):
    guidance = Guidance(SCENARIO.control, SCENARIO.safety, Reference(START, 0), (0, 0))
    guidance.follow(route)
    path = [guidance.reference]
    while guidance.route:
        path.append(guidance.advance(DT, top(len(path))))
        assert len(path) < 5000
    return path


def through(*places, **how):
    return [Waypoint((*place, -5), 0, **how) for place in places]


places = st.tuples(st.floats(-4, 4), st.floats(-4, 4), st.floats(-7, -3))
passing = st.builds(
    Waypoint, places, st.floats(-3, 3), pass_m=st.floats(0.01, 3), facing=st.sampled_from(Facing)
)


@settings(phases=[Phase.explicit, Phase.generate])
@given(st.lists(passing, min_size=2, max_size=5), st.booleans())
@example(through((3, 0), (3, 0), (0, 0), (1, 0), (2, 0), (0, 1e-4), pass_m=1), False)
def test_corners_are_rounded_within_every_limit_even_when_held_back(route, held_back):
    path = flown(route, lambda step: 0.0 if held_back and step % 90 > 60 else math.inf)
    points = np.array([reference.position_m for reference in path])
    velocity = np.diff(points, axis=0) / DT
    assert np.linalg.norm(velocity, axis=1).max() < SPEED + 1e-9
    change = np.linalg.norm(np.diff(velocity, axis=0), axis=1) / DT
    assert change.max(initial=0) < ACCELERATION + 1e-5
    rate = np.diff(np.unwrap([reference.yaw_rad for reference in path])) / DT
    assert np.degrees(np.abs(rate)).max() < SCENARIO.control.turn_rate_deg_s + 1e-6
    for waypoint in route:
        near_m = np.linalg.norm(points - waypoint.position_m, axis=1).min()
        assert near_m <= waypoint.pass_m + SPEED * DT / 2
    assert points[-1] == pytest.approx(route[-1].position_m, abs=1e-6)


def test_a_square_is_flown_without_a_stop_facing_the_way_and_in_the_time_foretold():
    corners = (8, 0), (8, 8), (0, 8), (0, 0)
    route = through(*corners, pass_m=0.5, facing=Facing.PATH)
    path = flown(route)
    for reference in path[40:-40]:
        east, north, _ = reference.velocity_mps
        assert math.hypot(east, north) > 0.3
        assert math.cos(math.atan2(north, east) - reference.yaw_rad) > math.cos(math.radians(12))
    assert len(path) < len(flown(through(*corners))) - 5 / DT
    limits = Limits(SPEED, ACCELERATION, math.radians(SCENARIO.control.turn_rate_deg_s))
    assert duration_s([Waypoint(START, 0), *route], limits) == pytest.approx(len(path) * DT, abs=1)


def test_the_heading_faces_a_point_all_the_way_past_it():
    for reference in flown(through((10, 0), facing=Facing.POINT, point_m=(5, 2)))[30:]:
        bearing = math.atan2(2, 5 - reference.position_m[0])
        assert reference.yaw_rad == pytest.approx(bearing, abs=0.01)


def test_the_upright_speed_balances_the_thrusters_moment_against_the_righting_one():
    vehicle = read_scenario("bluerov2-hold", {"vehicle": "bluerov2"}).vehicle
    body, speed, tilt = vehicle.body, upright(vehicle, 60).speed_mps, math.radians(24)
    drag_n = body.linear_drag[0] * speed + body.quadratic_drag[0] * speed**2
    munk = (body.added_mass[2] - body.added_mass[0]) * speed**2 * math.sin(tilt) * math.cos(tilt)
    righting = (body.mass_kg * 9.80665 + body.net_buoyancy_n) * body.buoyancy_centre_m[2]
    arm_m = -vehicle.thrusters[0].position_m[2]
    assert drag_n * arm_m + munk == pytest.approx(0.8 * righting * math.sin(tilt), rel=1e-3)
    assert upright(SCENARIO.vehicle, 60).speed_mps == math.inf


@pytest.mark.parametrize(("drags", "felt"), [(1, 1), (0, 1), (-0.75, 0.25), (-1, 0), (-2, 0)])
def test_a_current_slows_the_vehicle_only_as_far_as_no_force_cancels_it(drags, felt):
    body = SCENARIO.vehicle.body
    drag_n = np.mean(np.multiply(body.quadratic_drag[:2], 0.2) + body.linear_drag[:2]) * 0.2 / 2
    observed = {
        **{"surge_drag_scale": 0.5, "sway_drag_scale": 0.5},
        **{"current_north_mps": 0.2, "force_north_n": drags * drag_n, "force_east_n": 9.0},
    }
    assert felt_current(Hydrodynamics(body), observed) == pytest.approx(0.2j * felt, abs=1e-9)
