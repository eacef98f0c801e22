"""The deep node in a real launch, on fixes that come as `$PSIMSSB` through a pseudo-terminal."""

import pytest

from moonpool import topics
from ros_run import RosRun


def test_in_hil_it_steers_until_disarmed_and_replays_exactly(tmp_path):
    quick = {"deep.period_s": 1, "vehicle.sensors.fix.rate_hz": 1, "safety.command_timeout_s": 2}
    with RosRun(tmp_path, "hil", scenario="mangus-move", **quick) as run:
        probe = run.probe()
        advice = probe.next(topics.ADVICE, lambda advice: advice.as_dict()["speed_mps"] > 0.4)
        assert advice.as_dict()["bearing_deg"] == pytest.approx(90, abs=30)
        probe.next(topics.SHIP_STATE, lambda ship: ship.position_m[0] > 1)
        assert run.moonpool("disarm").returncode == 0
        probe.next(topics.ADVICE, lambda advice: advice.label == "standing by")
        probe.next(topics.SHIP_STATE, lambda ship: abs(ship.velocity_mps[0]) < 0.1)
        run.interrupt()
        assert any(b"$PSIMSSB" in line.data for _, line in run.recorded(topics.rx("usbl")))
        assert run.recorded(topics.WINCH_COMMAND)[-1][1].values == (0,)
        replayed = run.moonpool("replay", run.folder / "bag", "--verify")
        assert replayed.returncode == 0, replayed.stdout + replayed.stderr
