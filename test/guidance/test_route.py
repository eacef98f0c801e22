import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from moonpool.config.loading import read_scenario
from moonpool.guidance.route import Guidance, Reference, Trapezoid
from moonpool.signals import Waypoint

SCENARIO = read_scenario("bluerov2-hold", {})
places = st.tuples(st.floats(-5, 5), st.floats(-5, 5), st.floats(-9, -1))
waypoints = st.builds(Waypoint, places, st.floats(-math.pi, math.pi))


def guidance(velocity=(0, 0, 0), braking=(0, 0), z=-5):
    return Guidance(SCENARIO.control, SCENARIO.safety, Reference((0, 0, z), 0, velocity), braking)


def test_a_trapezoid_takes_the_textbook_time():
    assert Trapezoid(35, 0.4, 0.04).duration_s == pytest.approx(35 / 0.4 + 0.4 / 0.04)
    assert Trapezoid(1, 5, 0.04).duration_s == pytest.approx(2 * math.sqrt(1 / 0.04))


@given(waypoints, waypoints, st.integers(1, 60))
@example(Waypoint((0, 0, -5), 0), Waypoint((0, 1e-309, -5), 0), 1)
def test_limits_hold_even_when_the_goal_changes_under_way(first, second, when):
    subject, path = guidance(), []
    subject.follow([first])
    for step in range(400):
        if step == when:
            subject.follow([second])
        path.append(subject.advance(0.2))
    velocity = np.diff([r.position_m for r in path], axis=0) / 0.2
    assert np.linalg.norm(velocity, axis=1).max() < 0.5 + 1e-9
    assert np.linalg.norm(np.diff(velocity, axis=0), axis=1).max() / 0.2 < 0.15 + 1e-9
    assert path[-1].position_m == pytest.approx(second.position_m)
    assert math.cos(path[-1].yaw_rad - second.yaw_rad) == pytest.approx(1)


def test_a_vehicle_taken_over_at_speed_is_held_where_it_can_stop():
    subject = guidance(velocity=(1, 0, 0), braking=(0.5, 0))
    east = [subject.advance(0.1).position_m[0] for _ in range(50)]
    assert east == sorted(east)
    assert east[-1] == pytest.approx(1**2 / (2 * 0.5))


def test_the_sticks_cannot_lift_the_set_point_out_of_the_water():
    subject = guidance(z=-2)
    heights = [subject.steer((0, 0, 0.5), 0, 0.1).position_m[2] for _ in range(300)]
    assert max(heights) == pytest.approx(-SCENARIO.safety.min_depth_m)
    assert subject.reference.velocity_mps[2] == pytest.approx(0, abs=1e-6)
