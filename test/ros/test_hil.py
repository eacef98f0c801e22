"""`launch hil`, judged at the emulated thruster: the bag's `sea/thrust`."""

import resource
import signal
import time

import pytest

from devices.rig import emulated
from dive import joystick
from moonpool import topics
from moonpool.config.loading import read_scenario
from ros_run import RosRun, alarm, unhurried

PUSHED = {"plant.steady_force_n": [0, 0, 20], "devices.thrusters.ready_s": 0.2}
"""So that the thrusters are never at rest while armed."""


def neutral_after(thrusts, from_ns, to_ns):
    """Seconds until thrusters that were running stopped. They must stay so until `to_ns`."""
    before = [thrust for at, thrust in thrusts if at <= from_ns]
    assert any(before[-1].throttle), "nothing was running"
    span = [(at, any(thrust.throttle)) for at, thrust in thrusts if from_ns < at < to_ns]
    running = [moving for _, moving in span]
    assert running and running.index(False) == len(running) - 1, "it did not stay in neutral"
    return (span[-1][0] - from_ns) / 1e9


def under_way(probe, mode="position"):
    for _ in range(10):
        probe.arm(mode)
        if all(any(probe.next(topics.THRUST).throttle) for _ in range(2)):
            return time.time_ns()
    raise AssertionError("the thrusters would not keep running")


def await_ready(probe):
    def ready(status):
        return status.mode == "disarmed" and "position" in status.ready

    probe.next(topics.STATUS, ready)
    probe.next(topics.STATUS, ready)
    return time.time_ns()


def test_whatever_dies_the_thrusters_stop_and_stay_stopped(tmp_path):
    trials = {}
    options = {**PUSHED, "mission.arm": "disarmed", "duration_s": 1000}
    with RosRun(tmp_path, "hil", scenario="hylas-hover", limit_s=280, **options) as run:
        probe = run.probe()
        await_ready(probe)
        assert probe.set_parameter("controller", "control.speed_mps", 0.25).successful
        upstream = ("observer", "controller", "supervisor")
        blows = [(node, blow) for blow in (signal.SIGSTOP, signal.SIGKILL) for node in upstream]
        blows += [("thruster_driver", blow) for blow in (signal.SIGKILL, signal.SIGTERM)]
        for node, blow in blows:
            process = run.node(node)
            struck_ns = under_way(probe)
            process.send_signal(blow)
            if node != "thruster_driver":
                probe.next(topics.DRIVE, lambda drive: drive.state != topics.DRIVE_ARMED)
            if blow is signal.SIGSTOP:
                process.resume()
            else:
                run.until(lambda node=node, old=process: run.node(node) != old, "a restart")
            trials[f"{blow.name} {node}"] = struck_ns, await_ready(probe)
        assert probe.get_parameter("controller", "control.speed_mps") == 0.25
        trials["Ctrl-C"] = under_way(probe), 2**63
        assert run.interrupt() == 0, run.output
        assert not run.processes() and "Traceback" not in run.output
    thrusts = run.recorded(topics.sea(topics.THRUST))
    seconds = {name: neutral_after(thrusts, *span) for name, span in trials.items()}
    print(seconds)
    assert max(seconds.values()) <= 0.5
    # Sooner than any time-out could have acted.
    assert max(seconds["Ctrl-C"], seconds["SIGTERM thruster_driver"]) < 0.2


def test_a_node_that_hangs_is_named_and_restarted_and_nothing_arms(tmp_path):
    options = {**PUSHED, **unhurried(), "duration_s": 1000}
    with RosRun(tmp_path, "hil", scenario="hylas-hover", limit_s=140, **options) as run:
        probe = run.probe()
        probe.await_mode("mission")
        statuses, hung = probe.heard(topics.STATUS), run.node("controller")
        hung.suspend()
        run.until(lambda: "stopped" in alarm(statuses[-1], "node controller"), "the alarm")
        run.until(lambda: run.node("controller") != hung, "a restart")
        await_ready(probe)
        assert run.interrupt() == 1, "the run ended in a failsafe"
    assert "has hung" in run.output and run.summary["outcome"] == "failsafe"


def test_a_full_disk_and_a_dead_recorder_leave_the_vehicle_under_control(tmp_path):
    with RosRun(tmp_path, "hil", scenario="hylas-hover", **PUSHED) as run:
        probe = run.probe()
        probe.await_mode("mission")
        statuses, recorder = probe.heard(topics.STATUS), run.node("recorder")
        armed = len(statuses)

        def recorder_alarm():
            return alarm(statuses[-1], "recorder")

        limits = recorder.rlimit(resource.RLIMIT_FSIZE)
        recorder.rlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
        run.until(lambda: "not recording" in recorder_alarm(), "the alarm of a full disk")
        recorder.rlimit(resource.RLIMIT_FSIZE, limits)
        run.until(lambda: not recorder_alarm(), "the end of the alarm")
        recorder.suspend()
        run.until(lambda: "stopped reporting" in recorder_alarm(), "the alarm of a dead recorder")
        recorder.kill()
        run.until(lambda: not recorder_alarm(), "a new recorder")
        revived_ns = time.time_ns()
        for _ in range(3):
            probe.await_mode("mission")
        assert {status.mode.value for status in statuses[armed:]} == {"mission"}

        # With the launcher gone, no node may be left to run the vehicle.
        run.process.kill()
        while run.processes():
            time.sleep(0.05)
    thrusts = run.recorded(topics.sea(topics.THRUST))
    assert thrusts[-1][0] > revived_ns and not any(thrusts[-1][1].throttle)


def test_devices_are_unplugged_and_come_back_and_a_missed_expectation_fails_the_run(tmp_path):
    plugs = {"depth": 9, "modem": 9, "thrusters": 12}
    faults = [{"at_s": s, "kind": "unplug", "target": n, "for_s": 1} for n, s in plugs.items()]
    options = {
        **PUSHED,
        "plant.faults": faults,
        "mission.cues": [{"at_s": 16, "request": "arm position"}],
        "expect": [
            {"mode": "mission", "by_s": 9},
            {"mode": "position", "from_s": 16},
            {"mode": "mission", "from_s": 13},
        ],
    }
    with RosRun(
        tmp_path, "hil", scenario="bluerov2-hold", one_process=True, duration_s=18, **options
    ) as run:
        assert run.wait() == 1
        assert "restarting" not in run.output and not run.processes()
    assert [check["met"] for check in run.summary["checks"]] == [True, True, False], run.output
    alarms = {event["name"] for event in run.summary["events"] if event["kind"] == "alarm"}
    assert alarms >= set(plugs)
    status = [s for _, s in run.recorded(topics.STATUS) if s.mode == "position"][-1]
    assert not status.alarms
    start_ns = run.recorded(topics.TRUTH)[0][0]
    pulled_ns, armed_ns = start_ns + 12 * 10**9, start_ns + 16 * 10**9
    assert neutral_after(run.recorded(topics.sea(topics.THRUST)), pulled_ns, armed_ns) <= 0.5


def test_a_pilot_flies_a_board_on_a_real_port_against_the_simulated_sea(tmp_path):
    from sensor_msgs.msg import Joy

    options = {"devices.thrusters.port": str(tmp_path / "board"), "devices.thrusters.ready_s": 0.2}
    options |= unhurried()
    scenario = read_scenario("hylas-hover", options)
    options |= {"hil.real": ["thrusters"], "mission.arm": "disarmed", "one_process": True}
    with (
        emulated({"d": scenario.devices["thrusters"]}, scenario.site) as throttles,
        RosRun(tmp_path, "hil", scenario="hylas-hover", **options) as run,
    ):
        probe, held = run.probe(), [joystick()]
        gamepad = probe.node.create_publisher(Joy, "joy", 10)

        def report():
            message = Joy(axes=held[0].axes, buttons=held[0].buttons)
            message.header.stamp = probe.node.get_clock().now().to_msg()
            gamepad.publish(message)

        probe.node.create_timer(0.05, report)
        probe.arm("manual")
        assert not any(map(any, throttles))
        held[0] = joystick(surge=1.0)
        probe.next(topics.TRUTH, lambda truth: truth.velocity_mps[0] > 0.05)
        assert min(throttles[-1][:2]) > 0.3
        assert throttles[-1][2:] == pytest.approx([0] * 4)
        run.process.terminate()
        assert run.wait() == 0, run.output
        assert not any(throttles[-1]) and not run.processes()
