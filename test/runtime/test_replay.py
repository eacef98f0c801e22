import json
import math

import numpy as np
import pytest

from moonpool import topics
from moonpool.bags.reader import bag_metadata, read_bag
from moonpool.bags.writer import BagWriter
from moonpool.errors import InputError
from moonpool.messages.codec import decode, encode, type_name
from moonpool.reports.track import signals_in
from moonpool.rerun import rerun
from moonpool.runtime.replay.feed import Feed
from moonpool.runtime.replay.settings import set_up
from moonpool.runtime.replay.verify import verify
from moonpool.scenarios import load_scenario
from moonpool.signals import Fix, Thrust, to_ns
from moonpool.simulation import simulate
from moonpool.tables.table import read_table

GAIN = "control.gains.heave.kp"


@pytest.fixture(scope="module")
def dive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dive")
    cues = [{"at_s": 3.06, "request": "goto depth_m=2.5"}]
    scenario = load_scenario("hylas-hover", {"duration_s": 6, "mission.cues": cues})
    simulate(scenario, folder, html=False)
    return folder


def copied(dive, folder, change=lambda messages: messages, **metadata):
    with BagWriter(folder, {**bag_metadata(dive), **metadata}) as bag:
        for message in change(list(read_bag(dive))):
            bag.write(*message)
    return folder


def nudging(by_n):
    def change(messages):
        place = [i for i, message in enumerate(messages) if message[0] == "/thrust"][30]
        *head, data = messages[place]
        old = decode(Thrust, data)
        forces = (old.force_n[0] + by_n, *old.force_n[1:])
        messages[place] = (*head, encode(Thrust(old.stamp_ns, old.names, forces, old.throttle)))
        return messages

    return change


def replayed(bag, folder, overrides=None, topic_map=None):
    setup = set_up(bag, overrides or {}, topic_map or {})
    folder.mkdir()
    return rerun(setup, Feed(bag, setup.scenario, setup.topic_map), folder)


def heard(bag, topic):
    return [signal for _, _, signal in signals_in(bag, [topic])]


def test_verify_reproduces_a_simulation_and_names_a_changed_gain(dive, moonpool):
    verdict = verify(set_up(dive, {}, {}))
    assert not verdict.failure and not verdict.tolerance
    assert verdict.compared[topics.THRUST] == len(heard(dive, topics.THRUST))
    assert verdict.compared[topics.ESTIMATE] == len(heard(dive, topics.ESTIMATE))
    result = moonpool("replay", dive, "--verify", "--set", f"{GAIN}=0.5")
    assert result.returncode == 1
    assert "first difference" in result.stderr and "controller on `wrench`" in result.stderr


@pytest.mark.parametrize(
    ("platform", "by_n", "passes"),
    [(None, 1e-12, False), ("ARM", 1e-12, True), ("ARM", 0.01, False)],
)
def test_only_another_platform_has_a_tolerance(dive, tmp_path, platform, by_n, passes):
    bag = copied(dive, tmp_path, nudging(by_n), **({"fingerprint": platform} if platform else {}))
    verdict = verify(set_up(bag, {}, {}))
    assert ("force_n[port]" in verdict.failure) != passes
    assert (not verdict.failure) == passes
    assert ("within a tolerance of 1e-06" in " ".join(verdict.lines())) == bool(platform)


def test_lost_records_are_never_a_pass(dive, tmp_path):
    def lose_a_batch(messages):
        del messages[[i for i, message in enumerate(messages) if message[0] == "/journal"][2]]
        return messages

    verdict = verify(set_up(copied(dive, tmp_path, lose_a_batch), {}, {}))
    assert "records were lost" in verdict.failure and not verdict.difference
    assert any("calls of observer" in line for line in verdict.lines())


def test_a_filtered_bag_is_refused(dive, tmp_path):
    bag = copied(dive, tmp_path, lambda messages: [m for m in messages if m[0] != "/wrench"])
    with pytest.raises(InputError, match="not those that its journal lists"):
        verify(set_up(bag, {}, {}))


def test_other_gains_change_the_commands_but_not_what_the_observer_is_told(dive, tmp_path):
    _, same = replayed(dive, tmp_path / "same")
    assert heard(tmp_path / "same", topics.THRUST) == heard(dive, topics.THRUST)
    assert set(same.change.values()) == {0.0}
    _, other = replayed(dive, tmp_path / "other", {GAIN: 2.0})
    assert heard(tmp_path / "other", topics.ESTIMATE) == heard(dive, topics.ESTIMATE)
    summary = json.loads((tmp_path / "other" / "summary.json").read_text())["replay"]
    assert summary["change"]["thrust_change_peak_n"] > 1
    assert "stay the recorded ones" in " ".join(other.lines())
    assert "stay the recorded ones" in (tmp_path / "other" / "report.html").read_text()
    assert not verify(set_up(tmp_path / "other", {}, {})).failure


def test_settings_of_the_plant_are_refused(dive):
    with pytest.raises(InputError, match="has no plant"):
        set_up(dive, {"plant.scale.mass": 2}, {})


def test_a_foreign_bag_is_followed_by_the_generic_vehicle(tmp_path):
    """Round a circle at 1 m/s, on a clock that starts at zero."""
    with BagWriter(tmp_path / "theirs", {}) as bag:
        for time_s in np.arange(0, 15, 0.2):
            place = 5 * math.cos(time_s / 5), 5 * math.sin(time_s / 5), -3.0
            data = encode(Fix(to_ns(time_s), "", place))
            for topic in ("/odom", "/odom_other"):
                bag.write(topic, type_name(Fix), to_ns(time_s), data)
    with pytest.raises(InputError, match="--map fix=TOPIC"):
        set_up(tmp_path / "theirs", {}, {})
    replayed(tmp_path / "theirs", tmp_path / "run", topic_map={"fix": "/odom"})
    track = read_table(tmp_path / "run" / "track.csv", ["time_s", "est_x_m", "est_y_m"])
    angle = track["time_s"] / 5
    error = np.hypot(track["est_x_m"] - 5 * np.cos(angle), track["est_y_m"] - 5 * np.sin(angle))
    assert error[track["time_s"] > 5].max() < 0.3


@pytest.mark.parametrize(
    "name", ["cdr_test_mcap", "cdr_test_sqlite3", "talker_mcap", "talker_sqlite3"]
)
def test_a_bag_with_nothing_usable_is_listed(data, name):
    with pytest.raises(InputError, match=r"It holds:[\s\S]*topic: \d+ of"):
        set_up(data / "bags" / name, {}, {})


def test_the_estimate_follows_a_ros_1_robot(data, tmp_path):
    bag = data / "bags" / "ros1_robot_localization_test1.bag"
    replayed(bag, tmp_path / "run", {"duration_s": 30})
    fixes = {fix.stamp_ns: fix.position_m for fix in heard(tmp_path / "run", topics.FIX)}
    estimates = heard(tmp_path / "run", topics.ESTIMATE)[20:]
    stamps = [estimate.stamp_ns for estimate in estimates]
    path = np.transpose(
        [np.interp(stamps, list(fixes), x) for x in zip(*fixes.values(), strict=True)]
    )
    error = np.linalg.norm(path - [estimate.position_m for estimate in estimates], axis=1)
    assert np.ptp(path, axis=0).max() > 5
    assert error.max() < 0.5
