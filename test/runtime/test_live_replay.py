import pytest

from moonpool import topics
from moonpool.errors import InputError
from moonpool.reports.track import signals_in
from moonpool.runtime.replay.settings import set_up
from moonpool.runtime.replay.verify import verify
from ros_run import RosRun, unhurried

pytest.importorskip("rclpy")

GAIN = "control.gains.heave.kp"


def test_a_hil_run_with_a_live_change_and_a_restart_is_reproduced(tmp_path):
    with RosRun(tmp_path, "hil", scenario="hylas-hover", one_process=True, **unhurried()) as run:
        probe = run.probe()
        probe.await_mode("mission")
        for _ in range(4):  # so that some commands come from the old gain
            probe.next(topics.WRENCH)
        assert probe.set_parameter("controller", GAIN, 1.5).successful
        for _ in range(4):
            probe.next(topics.THRUST)
        run.node("thruster_driver").kill()
        probe.await_mode("disarmed")
        probe.next(topics.DRIVE, lambda drive: drive.state == topics.DRIVE_READY)
        run.interrupt()
    verdict = verify(set_up(run.folder, {}, {}))
    assert not verdict.failure, verdict.lines()
    assert any("thruster_driver was restarted" in line for line in verdict.lines())
    assert "controller" in verify(set_up(run.folder, {GAIN: 1.5}, {})).difference


def test_a_ros_simulation_is_reproduced_and_plays_into_live_nodes(tmp_path):
    quick = {"rate": 0, "one_process": True}
    with RosRun(tmp_path / "a", "sim", scenario="hylas-hover", duration_s=4, **quick) as dive:
        assert dive.wait() == 0, dive.output
    assert not verify(set_up(dive.folder, {}, {})).failure
    with RosRun(tmp_path / "b", "replay", bag=dive.folder, **{GAIN: 2.0}, **quick) as run:
        assert "__ns:=/replay" in run.node("thruster_driver").cmdline()
        assert run.wait() == 0, run.output
    assert not verify(set_up(run.folder, {}, {})).failure
    old, new = (dict(each.recorded(topics.ESTIMATE)) for each in (dive, run))
    assert len(new) > 25
    for at in old.keys() & new.keys():
        assert new[at].position_m == pytest.approx(old[at].position_m, abs=0.005)
    told = [s for _, _, s in signals_in(run.folder, [topics.recorded(topics.THRUST)])]
    applied, commanded = ([s for _, s in each.recorded(topics.THRUST)] for each in (dive, run))
    assert told == applied[: len(told)] and len(told) > 25
    assert any(any(thrust.force_n) and thrust not in applied for thrust in commanded)


def test_a_replay_needs_a_bag_and_the_clock(tmp_path):
    from moonpool.ros.plan import make_plan

    with pytest.raises(InputError, match="bag: missing"):
        make_plan("replay", {})
    with pytest.raises(InputError, match="runs on /clock"):
        make_plan("replay", {"bag": str(tmp_path), "use_sim_time": "false"})
