"""The tether estimator's node, among real processes."""

import signal

from moonpool import topics
from ros_run import RosRun, unhurried


def test_it_takes_a_typed_length_and_its_death_disarms_nothing(tmp_path):
    options = {
        "plant.faults": [{"kind": "sensor_dead", "target": "winch", "at_s": 0}],
        "duration_s": 5000,
        "one_process": True,  # the estimator still has its own
        **unhurried(),
        "safety.sensor_timeout_s": 5,
    }
    with RosRun(tmp_path, "hil", scenario="bluerov2-tethered", **options) as run:
        probe = run.probe()
        probe.await_mode("mission")
        assert run.moonpool("payout", "90", "--wait-s", "60").returncode == 0
        probe.next(topics.TETHER_ESTIMATE, lambda values: values.as_dict()["length_m"] == 90)
        node = run.node("tether_estimator")
        node.send_signal(signal.SIGKILL)
        run.until(lambda: run.node("tether_estimator") != node, "a restart")
        probe.next(topics.TETHER_ESTIMATE, lambda values: values.as_dict()["length_m"] == 100)
        run.interrupt()
    modes = [
        status.mode
        for _, status in run.recorded(topics.STATUS)
        if status.cause not in topics.LAST_WORDS
    ]
    assert set(modes[modes.index("mission") :]) == {"mission"}
