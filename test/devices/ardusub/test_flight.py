"""The whole stack through the emulated autopilot: in simulated time, and as the guide runs it."""

import math
import re
import shlex
import socket
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

from ardusub_simulator import simulator_motion
from dive import Dive
from moonpool import topics
from moonpool.runtime.replay.autopilot import LoggedDive
from ros_run import RosRun

GUIDE = Path(__file__).parents[3] / "docs" / "bluerov2.md"
BY_HAND = {"mission": {"arm": "disarmed", "waypoints": []}}


def flying(**overrides):
    return Dive(overrides, "bluerov2-ardusub", "hil", BY_HAND).arm(then_s=2)


@pytest.mark.parametrize("vehicle", ["bluerov2-heavy-ardusub", "bluerov2-ardusub"])
def test_both_frames_hold_in_a_current_with_the_model_wrong(vehicle):
    wrong = {"plant.scale": {"drag": 0.7, "mass": 1.2, "thrust": 0.85}}
    dive = flying(vehicle=vehicle, **wrong)
    dive.run(23)
    places = np.array([state.position_m for state in dive.since(topics.TRUTH, 8)])
    assert dive.mode == "position"
    assert math.sqrt(np.mean(np.sum((places - places[0]) ** 2, axis=1))) < 0.1


def test_the_simulators_outputs_turn_a_model_of_it_as_its_gyros_say(data):
    """So the motors' numbers, senses and axes are read rightly, and the model can stand for it."""
    log = LoggedDive.open(data / "ardusub" / "sitl.tlog", {"plant.start.depth_m": 0.3})
    motion, measured, modelled = simulator_motion(log.scenario), [], []
    for time_ns, topic, signal in log:
        motion.advance(time_ns - log.log.start_ns)
        if topic == topics.MOTORS:
            motion.command(signal, time_ns - log.log.start_ns)
        elif topic == topics.ATTITUDE:
            measured.append(signal.rate_rad_s)
            modelled.append(motion.body.state(0).rate_rad_s)
    errors = np.std(np.subtract(measured, modelled), axis=0)
    assert (errors < 0.15 * np.std(measured, axis=0)).all()


def test_the_shipped_vehicle_flies_that_model_though_it_is_four_times_as_lively():
    dive = Dive({"plant.current_mps": [0, 0, 0]}, "bluerov2-ardusub", "hil", BY_HAND)
    dive._dispatcher.blocks["plant"]._motion = simulator_motion(dive.scenario)
    assert dive.arm(then_s=2).ask("goto east_m=2 north_m=1 depth_m=12 heading_deg=180") == ""
    dive.run(25)
    assert dive.mode == "position" and dive.position == pytest.approx((2, 1, -12), abs=0.2)
    assert dive.heading == pytest.approx(180, abs=15)


@pytest.mark.parametrize("lost", [("controller",), ("thruster_driver", "driver autopilot")])
def test_a_node_that_stops_gives_neutral_in_half_a_second(lost):
    dive = flying()
    assert dive.thrusting
    thaw = dive.freeze(*lost)
    assert dive.run(1, lambda: not dive.thrusting) <= 0.5
    dive.run(0.5)
    thaw()
    assert dive.run(2, lambda: dive.thrusting) == math.inf and dive.mode == "disarmed"
    assert dive.arm(then_s=2).thrusting


def test_a_pilots_stick_disarms_the_stack_and_a_leak_surfaces_it():
    station = {"joystick": False, "stick_at_s": 6, "stick_for_s": 1}
    leak = [{"kind": "leak", "at_s": 12}]
    dive = flying(**{"devices.autopilot.emulated.station": station, "plant.faults": leak})
    dive.run(6.5 - dive.time_s)
    assert dive.mode == "disarmed" and "the pilot moved a stick" in dive.status["cause"]
    assert dive.thrusting and dive.ask("arm")
    dive.arm()
    assert dive.run(5, lambda: dive.mode == "surface") < 5


def test_the_guide_runs_against_the_emulator(tmp_path, moonpool):
    text = "".join(re.findall(r"^```sh\n(.*?)^```", GUIDE.read_text("utf-8"), re.S | re.M))
    with socket.socket(type=socket.SOCK_DGRAM) as free:
        free.bind(("127.0.0.1", 0))
        port = str(free.getsockname()[1])
    lines = text.replace("\\\n", "").replace("14560", port).splitlines()
    init, sea, write, prove, launch, *orders = (shlex.split(line)[1:] for line in lines)
    assert moonpool(*init).returncode == 0
    file = tmp_path / "rov.yaml"
    file.write_text(file.read_text().replace("192.168.2.1:14560", f"127.0.0.1:{port}"))
    assert "192.168" not in file.read_text()

    def start(name, words, **more):
        words = [word.replace("rov.yaml", str(file)) for word in words if "out:=" not in word]
        program = [sys.executable, "-m", "moonpool", *words]
        run = RosRun(tmp_path / name, "", program=program, one_process=True, **more)
        return stack.enter_context(run)

    def succeeds(command, words):
        """A host that pauses trips the failsafe, which cannot be made slower, so try again."""
        results = (command(*words) for _ in range(5))
        return next((result.stdout for result in results if result.returncode == 0), None)

    with ExitStack() as stack:
        start("sea", sea, **{"devices.autopilot.emulated.parameters": {"FS_PILOT_TIMEOUT": 3}})
        assert "ArduSub 4.5.0" in succeeds(moonpool, write)
        assert "the pilot failsafe tripped" in succeeds(moonpool, prove)
        run = start("vehicle", launch, **{"safety.command_timeout_s": 2})
        probe = run.probe()
        arm, goto, disarm = orders

        def command(*words):
            if words[0] != "disarm":
                probe.next(topics.STATUS, lambda status: "position" in status.ready)
                result = run.moonpool(*arm, "--wait-s", 60)
            return result if list(words) == arm else run.moonpool(*words, "--wait-s", 60)

        assert succeeds(command, arm) and succeeds(command, goto)
        run.until(lambda: any(any(t.throttle) for t in probe.heard(topics.MOTORS)), "thrust")
        assert succeeds(command, disarm)
        probe.next(topics.MOTORS, lambda thrust: not any(thrust.throttle))
        run.interrupt()
    result = moonpool("replay", run.folder, "--verify")
    assert result.returncode == 0, result.stdout + result.stderr
