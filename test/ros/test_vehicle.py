"""`launch vehicle`, on serial cables to a second launch that is the sea, run by the commands."""

import os
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from sensor_msgs.msg import FluidPressure

from moonpool import topics
from moonpool.config.loading import read_scenario
from moonpool.ros.plan import make_plan
from ros_run import RosRun, alarm, cable, own_domain, unhurried


def test_a_dive_is_run_from_the_command_line(tmp_path):
    near = {f"devices.{name}.port": tmp_path / f"near-{name}" for name in ("sharps", "thrusters")}
    far = {f"hil.ports.{name}": tmp_path / f"far-{name}" for name in ("sharps", "thrusters")}
    ready = {"devices.thrusters.ready_s": 0.2, **unhurried()}
    options = {
        "vehicle": "hylas",
        "namespace": "rov",
        "one_process": True,
        **ready,
        "vehicle.sensors.depth": {"rate_hz": 10, "noise_m": 1.0},
        "topics.depth": {"name": "/bar30/pressure", "type": "sensor_msgs/msg/FluidPressure"},
    }
    with ExitStack() as stack:
        run = stack.enter_context(RosRun(tmp_path / "vehicle", "vehicle", **near, **options))
        sea = RosRun(tmp_path / "sea", "hil", side="plant", one_process=True, **far, **ready)
        probe = run.probe()

        def operate(*words):
            result = run.moonpool(*words, "--namespace", "rov", "--wait-s", 60)
            return result.returncode, result.stdout + result.stderr

        # The nodes come up in any order, so the board's alarm may follow the modem's.
        missing = "near-thrusters: there is no such port"
        probe.next(topics.STATUS, lambda s: missing in alarm(s, "thrusters"))
        profile = run.node("thruster_driver").environ()["FASTRTPS_DEFAULT_PROFILES_FILE"]
        assert "<address>127.0.0.1</address>" in Path(profile).read_text()
        status, said = operate("arm")
        assert status == 1 and missing in said
        for ends in zip(near.values(), far.values(), strict=True):
            cable(stack, *ends)
        stack.enter_context(sea)

        gauge = probe.node.create_publisher(FluidPressure, "/bar30/pressure", 10)
        pressure = FluidPressure(fluid_pressure=101325 + 998 * 9.81 * 2.4)
        probe.node.create_timer(0.1, lambda: gauge.publish(pressure))
        probe.next(topics.STATUS, lambda status: "position" in status.ready)
        assert probe.await_mode("disarmed")["cause"] == "not yet armed"
        assert operate("arm") == (0, "armed: position\n")
        assert operate("goto", "--east", 0.2, "--heading", 80)[0] == 0
        assert operate("thruster", "lift_aft", "dead")[0] == 0
        probe.next(topics.ESTIMATE, lambda estimate: estimate.position_m[0] > 0.15)
        status, panel = operate("watch", "--once")
        assert status == 0
        assert "POSITION" in panel and "beacon" in panel and "declared dead: lift_aft" in panel

        command = [sys.executable, "-m", "moonpool", "watch", "--namespace", "rov", "--wait-s=60"]
        terminal, keyboard = os.openpty()
        stack.callback(os.close, terminal)
        stack.callback(os.close, keyboard)
        watch = subprocess.Popen(
            command, env=run.environment, stdin=keyboard, stdout=subprocess.DEVNULL
        )
        stack.callback(watch.wait)
        stack.callback(watch.kill)
        for _ in range(5):
            probe.next(topics.OPERATOR)
        # A node would wait on the shared memory of a stopped program, and miss its lease.
        mapped = [region.path for region in run.node("supervisor").memory_maps()]
        assert not [path for path in mapped if "fastrtps_port" in path]
        watch.send_signal(signal.SIGSTOP)
        assert probe.await_mode("disarmed")["cause"] == "no operator is heard"
        watch.send_signal(signal.SIGCONT)
        os.write(terminal, b" q")
        assert watch.wait() == 0
        assert "latched" in probe.ask("arm").message
        assert operate("disarm", "--reset") == (0, "disarmed; the emergency stop is released\n")
        assert "alarm emergency_stop" not in probe.await_mode("disarmed")

        os.killpg(sea.process.pid, signal.SIGINT)
        assert run.interrupt() == 1, run.output
        assert run.summary["outcome"] == "failsafe"  # the operator was lost
        assert sea.wait() == 0, sea.output
        assert not run.processes() and not sea.processes()
    assert run.recorded(topics.DEPTH)[-1][1].z_m == pytest.approx(-2.4, abs=0.01)
    assert sea.recorded(topics.TRUTH)[-1][1].position_m[0] > 0.15


def test_the_sea_alone_arms_no_stack_unless_it_is_given_peers(tmp_path):
    for name, more, mode in (
        ("alone", {}, "disarmed"),
        ("asked", {"mission.arm": "position"}, "position"),
        ("joined", {"peers": "127.0.0.1"}, "mission"),
    ):
        given = {"side": "plant", "hil.ports.sharps": str(tmp_path / "far"), **more}
        plan = make_plan("hil", {"out": str(tmp_path / name), **given})
        assert read_scenario(plan.folder / "config.yaml", {}).mission.arm == mode


def test_with_no_stack_a_command_says_so(moonpool):
    with own_domain() as domain:
        result = moonpool(
            "disarm", "--wait-s=0.3", env={**os.environ, "ROS_DOMAIN_ID": str(domain)}
        )
    assert result.returncode == 1
    assert f"no stack answers in namespace / of ROS domain {domain}" in result.stderr


@pytest.mark.parametrize(
    "words",
    [["arm", "hover"], ["goto"], ["goto", "--depth=nan"], ["watch", "--namespace=my rov"]],
)
def test_bad_arguments_are_refused_without_a_stack(moonpool, words):
    result = moonpool(*words)
    assert result.returncode == 2 and result.stderr.count("\n") == 1
