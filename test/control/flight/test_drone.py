"""DOLPHIN and its towfish as one system."""

from itertools import permutations

import numpy as np
import pytest

from flying import block_of
from moonpool import topics
from moonpool.config.loading import read_scenario
from moonpool.errors import InputError
from moonpool.frames import angles
from moonpool.plant.tethered.motion import TetheredMotion
from moonpool.runtime.run_loop import START_NS, run_lockstep
from moonpool.runtime.wiring import wiring
from moonpool.scenarios import load_scenario
from moonpool.signals import Attitude, Depth, Fix, Lease, Mode, Orders, State, Values, to_ns, to_s
from moonpool.simulation import simulate
from moonpool.tables.table import read_table
from ros_run import RosRun


def heard(changes):
    found = {}

    def note(topic, signal, _):
        found.setdefault(topic, []).append((to_s(signal.stamp_ns - START_NS), signal))

    run_lockstep(load_scenario("dolphin-uturn", changes), publish=note)
    return found


@pytest.fixture(scope="module")
def uturn(tmp_path_factory):
    folder = tmp_path_factory.mktemp("uturn")
    return simulate(load_scenario("dolphin-uturn"), folder), folder


def test_the_u_turn_keeps_the_papers_steady_tow_and_returns_to_its_lane(uturn):
    run, folder = uturn
    track, steady = run.track, (run.track["time_s"] > 30) & (run.track["time_s"] < 60)
    assert not run.misses
    assert track["depressive_force_n"][steady].mean() == pytest.approx(7490, rel=0.05)
    assert track["tow_axial_n"][steady].mean() == pytest.approx(8960, rel=0.05)
    assert track["tow_normal_n"][steady].mean() == pytest.approx(1250, rel=0.15)
    assert (track["ship_x_m"] - track["true_x_m"])[steady].mean() == pytest.approx(270, rel=0.05)
    assert np.ptp(track["ship_y_m"]) == pytest.approx(400, abs=3)
    assert max(run.figures["roll_peak_deg"], run.figures["pitch_peak_deg"]) < 3
    began_s = (950 - 600) / 5.144
    last_off_s = track["time_s"][np.abs(track["true_y_m"] - 400) > 5].max()
    assert run.figures["back_on_lane_s"] == pytest.approx(last_off_s - began_s, abs=1)
    page = (folder / "report.html").read_text()
    assert all(words in page for words in ("back on lane", "At the drone", "attitude"))


def test_ros_nodes_fly_it_as_lockstep_does(uturn, tmp_path):
    with RosRun(tmp_path, "sim", scenario="dolphin-uturn", rate=0, duration_s=8, expect=[]) as run:
        assert run.wait() == 0, run.output
    ros, alone = (
        read_table(run.folder / "track.csv", ["time_s", "true_z_m", "ship_x_m"]),
        uturn[0].track,
    )
    assert ros["time_s"][-1] > 7.5
    for column in ("true_z_m", "ship_x_m"):
        lockstep = np.interp(ros["time_s"], alone["time_s"], alone[column])
        assert ros[column] == pytest.approx(lockstep, abs=0.1)


def test_the_first_readings_count_in_any_order():
    scenario = read_scenario("dolphin-uturn", {})
    readings = {
        topics.FIX: Fix(START_NS, "", (600.0, 20.0, 0.0)),
        topics.DEPTH: Depth(START_NS, -100.0),
        topics.ATTITUDE: Attitude(START_NS, (0, 0, 0, 1)),
    }
    for order in permutations(readings):
        navigator = block_of(scenario, "observer")
        for topic in order:
            navigator.handle(topic, readings[topic], START_NS)
        estimate = dict(navigator.tick(START_NS + 1))[topics.ESTIMATE]
        assert estimate.position_m == pytest.approx((600, 20, -100))


def test_a_tow_across_a_current_starts_in_trim():
    changes = {"plant.current_mps": [0.5, -0.4, 0], "mission.survey.heading_deg": 20}
    rig = TetheredMotion(read_scenario("dolphin-uturn", changes))
    before = [body.state(0) for body in (rig.body, rig.drone.body)]
    rig.advance(to_ns(1.9))
    moved = 1.9 * 5.144 * np.array([np.sin(np.radians(20)), np.cos(np.radians(20)), 0])
    assert before[0].position_m[2] == pytest.approx(-100, abs=0.01)
    for body, start in zip((rig.body, rig.drone.body), before, strict=True):
        assert body.state(0).position_m == pytest.approx(start.position_m + moved, abs=0.01)


def test_the_drone_alone_flies_close_lanes_in_a_current(tmp_path):
    survey = {"lane_m": 150, "spacing_m": 30, "tightest_turn_m": 80, "speed_mps": 4, "depth_m": 6}
    changes = {"vehicle": "dolphin", "mission.survey": survey, "duration_s": 125}
    changes |= {"plant.start.depth_m": 4, "plant.current_mps": [0, 0.4, 0]}
    run = simulate(load_scenario(None, changes), tmp_path, html=False)
    assert run.track["true_y_m"][-1] == pytest.approx(30, abs=1.5)
    assert run.track["true_vx_mps"][-1] == pytest.approx(-4, abs=0.1)
    assert run.track["true_z_m"][-1] == pytest.approx(-6, abs=0.1)


def test_a_lost_sensor_puts_the_drone_in_neutral_until_it_is_armed_again():
    fault = {"at_s": 1, "for_s": 3, "kind": "sensor_dead", "target": "drone/depth"}
    cues = [{"at_s": 6, "request": "disarm"}, {"at_s": 7, "request": "arm mission"}]
    found = heard({"duration_s": 8, "plant.faults": [fault], "mission.cues": cues})
    fish, drone = (
        [t for t, fins in found[topic] if any(fins.values)]
        for topic in (topics.FINS, topics.drone(topics.FINS))
    )
    assert not [t for t in drone if 3.1 < t < 7] and max(drone) > 7.5 and min(drone) < 1
    assert not [t for t in fish if 6 < t < 7] and [t for t in fish if 5 < t < 6]
    assert any("no depth" in str(status.alarms) for _, status in found[topics.STATUS])


def test_an_autopilot_needs_a_fresh_lease_that_it_saw_begin():
    scenario = read_scenario("dolphin-uturn", {})
    pilot = block_of(scenario, "controller")

    def moves(time_s, armed=None):
        now_ns = START_NS + to_ns(time_s)
        inputs = [
            (topics.OBSERVED, Values.of(now_ns, {"depth_age_s": 0, "heading_age_s": 0})),
            *([] if armed is None else [(topics.LEASE, Lease(now_ns, bool(armed)))]),
            (topics.ESTIMATE, State(now_ns, (0, 0, -90), (0, 0, 0, 1))),
        ]
        outputs = [out for topic, signal in inputs for out in pilot.handle(topic, signal, now_ns)]
        return any(any(signal.values) for topic, signal in outputs if topic == topics.FINS)

    pilot.handle(topics.ORDERS, Orders(START_NS, Mode.MISSION), START_NS)
    leases = [1, 0, 1, None, None, 1, 0, 1]
    moved = [moves(0.2 * i, armed) for i, armed in enumerate(leases)]
    assert moved == [False, False, True, True, False, False, False, True]


def test_a_leak_brings_the_fish_up_level_while_the_drone_circles():
    found = heard({"duration_s": 25, "plant.faults": [{"at_s": 3, "kind": "leak"}]})
    fish, rig = found[topics.TRUTH][-1][1], found[topics.TETHER_TRUTH][-1][1].as_dict()
    assert fish.position_m[2] == pytest.approx(-100 + 0.5 * 22, abs=2)
    assert np.abs(angles(fish.orientation)[:2]).max() < np.radians(3)
    assert rig["ship_yaw_rad"] == pytest.approx(22 * 5.144 / 200, abs=0.1)


def test_a_propeller_never_turns_with_no_survey():
    commands = []
    scenario = load_scenario(None, {"vehicle": "dolphin", "duration_s": 2})
    run_lockstep(scenario, publish=lambda topic, signal, _: commands.append((topic, signal)))
    assert {signal.values[-1] for topic, signal in commands if topic == topics.FINS} == {0}
    assert any("no mission.survey" in str(signal) for _, signal in commands)


def test_on_board_blocks_hear_nothing_of_the_truth():
    parts = wiring(read_scenario("dolphin-uturn", {}), "sim")
    inputs = {topic for part in parts if part.on_board for topic in part.inputs}
    assert topics.drone(topics.ATTITUDE) in inputs
    assert not [topic for topic in inputs if "truth" in topic or topic.startswith("tether/")]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"mission.survey.depth_m": 280}, "can take the vehicle only to"),
        ({"mission.survey.speed_mps": 9}, "propeller cannot tow"),
        ({"mission.survey": None}, "it needs a propeller, a tether and mission.survey"),
        ({"mission.survey.overshoot_m": 5000}, "Raise lane_m"),
        ({"vehicle.autopilot.roll": None}, "roll needs both a loop"),
        ({"drone.fins.6.position_m": [0, 0, 0]}, "no effect on heading"),
        ({"drone": "dolfin"}, "Did you mean 'dolphin'"),
    ],
)
def test_bad_settings_are_refused_with_the_fix(changes, words):
    with pytest.raises(InputError, match=words):
        TetheredMotion(read_scenario("dolphin-uturn", changes))
