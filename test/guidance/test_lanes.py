import cmath
import math
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from moonpool.config.mission import Survey
from moonpool.estimation.flight import Track
from moonpool.guidance.lanes import Leg, Route, nearest_lane, survey_legs


@given(
    heading_deg=st.floats(0, 360),
    spacing_m=st.floats(20, 800),
    tightest_turn_m=st.floats(0, 500),
    overshoot_m=st.floats(0, 100),
    first_turn=st.sampled_from(["port", "starboard"]),
)
def test_any_survey_has_parallel_lanes_with_level_ends(**keys):
    survey = Survey(east_m=30, lane_m=1000, lanes=4, speed_mps=5, depth_m=50, **keys)
    legs = survey_legs(survey)
    for leg in (leg for leg in legs if leg.lane is not None):
        end = (leg.point_at(leg.length_m) - 30) / cmath.rect(1, survey.yaw_rad)
        wanted = complex(0 if leg.lane % 2 else 1000, survey.side * leg.lane * survey.spacing_m)
        assert end == pytest.approx(wanted, abs=1e-3)
        point, course = nearest_lane(survey, leg.start + 3j * cmath.rect(1, leg.course_rad))
        assert (point, math.cos(course - leg.course_rad)) == pytest.approx((leg.start, 1), abs=1e-3)
    assert max(abs(leg.curvature) for leg in legs) * survey.tightest_turn_m <= 2 + 1e-9


def test_a_turn_overshoots_by_what_was_asked():
    survey = Survey(lane_m=900, spacing_m=400, overshoot_m=30, speed_mps=5, depth_m=50)
    turn = survey_legs(survey)[1]
    assert max(turn.point_at(s).imag for s in range(800)) == pytest.approx(430, abs=0.01)


def test_a_route_is_followed_round_more_than_a_circle():
    route = Route([Leg(0j, 0, 3 * math.pi * 100, 0.01), Leg(200j, math.pi, 50)])
    places = [route.follow(100j + cmath.rect(90, step / 10 - math.pi / 2)) for step in range(94)]
    assert [place.to_port_m for place in places] == pytest.approx([10] * 94)
    assert [b.course_rad - a.course_rad for a, b in pairwise(places)] == pytest.approx([0.1] * 93)


def test_a_track_takes_late_fixes_rejects_a_stray_one_and_believes_a_run_of_them():
    track, believed = Track(4), []
    for second in range(40):
        track.predict(1)
        error_m = 80 if second == 15 or second >= 25 else 0
        believed.append(track.locate(5 * (second - 2) + error_m, 0.25, age_s=2))
        if second in (15, 24):
            assert track.position_m == pytest.approx(5 * second, abs=0.1)
    assert not believed[15]
    assert track.position_m == pytest.approx(5 * 39 + 80, abs=1)
