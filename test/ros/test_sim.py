"""`launch sim`, and a node on its own."""

import subprocess
import sys

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from flying import fly
from moonpool import topics
from moonpool.bags.reader import read_bag
from moonpool.config.live import check_parameter_file
from moonpool.config.loading import to_text
from moonpool.config.shipped import shipped
from moonpool.config.yaml_file import read_yaml
from moonpool.errors import InputError
from moonpool.messages.codec import decode
from moonpool.runtime.journal import unpack
from moonpool.runtime.run_loop import START_NS
from moonpool.scenarios import load_scenario
from moonpool.signals import Bytes, to_ns
from moonpool.tables.table import read_table
from ros_run import RosRun

PARAMETERS = "/**:\n  ros__parameters:\n    {}\n"


def test_a_ros_run_agrees_with_lockstep(tmp_path):
    expect = [{"error": "vertical_m", "peak": 0.03, "from_s": 8}, {"mode": "mission", "by_s": 3}]
    settings = {"duration_s": 12, "expect": expect}
    with RosRun(tmp_path, "sim", scenario="hylas-hover", rate=0, **settings) as run:
        assert run.wait() == 0, run.output
        assert not run.processes()
    assert [check["met"] for check in run.summary["checks"]] == [True, True]
    batches = read_bag(run.folder, ["/journal"])
    steps = [step for *_, data in batches for step in unpack(decode(Bytes, data).data)]
    assert min(step.now_ns for step in steps) == START_NS  # not 1970
    for block in {step.block for step in steps}:  # nothing is missing, from the first call on
        numbers = [step.number for step in steps if step.block == block]
        assert numbers == list(range(len(numbers)))
    columns = [f"true_{name}" for name in ("x_m", "y_m", "z_m")]
    ros = read_table(run.folder / "track.csv", ["time_s", *columns, "ref_z_m", "thrust_bow_n"])
    alone = fly("hylas-hover", settings)
    assert ros["time_s"][-1] > 11.5 and np.ptp(ros["true_z_m"]) > 0.09
    for column in columns:
        lockstep = np.interp(ros["time_s"], alone.track["time_s"], alone.track[column])
        apart = np.abs(ros[column] - lockstep)
        print(column, apart.max())
        assert apart.max() < 0.002  # the noise of one range
    # Each row has the reference and the command of its own tick, whichever node reported first.
    assert np.isfinite(ros["ref_z_m"]).all()
    sent = {at - START_NS: thrust for at, thrust in run.recorded(topics.THRUST)}
    for time_s, force_n in zip(ros["time_s"], ros["thrust_bow_n"], strict=True):
        if 3 < time_s < 11:
            thrust = sent[to_ns(time_s)]
            assert force_n == thrust.force_n[thrust.names.index("bow")]


def test_a_stack_in_a_namespace_works_with_ros_tools_and_fails_with_a_node(tmp_path):
    parameters = tmp_path / "limits.yaml"
    parameters.write_text(PARAMETERS.format("safety: {max_depth_m: 3.0}"))
    options = {"namespace": "sea/rov", "one_process": True, "params_file": parameters}
    with RosRun(tmp_path, "sim", scenario="hylas-hover", **options) as run:
        probe = run.probe()
        markers = probe.heard("markers", MarkerArray)
        diagnostics = probe.heard("/diagnostics", DiagnosticArray)
        probe.await_mode("mission")
        names = {name for name, _ in probe.node.get_topic_names_and_types()}
        outside = {name for name in names if not name.startswith("/sea/rov/")}
        assert outside <= {"/clock", "/diagnostics", "/parameter_events", "/tf"}

        run.until(lambda: markers and {m.ns for m in markers[-1].markers} >= {"net", "set-point"})
        (vehicle,) = (m for m in markers[-1].markers if m.ns == "vehicle")
        assert vehicle.pose.position.z == pytest.approx(-2.35, abs=0.1)
        displays = read_yaml(shipped() / "moonpool.rviz")["Visualization Manager"]["Displays"]
        assert {f"/sea/rov/{d['Topic']['Value']}" for d in displays if "Topic" in d} <= names
        wanted = {"/sea/rov/supervisor", "/sea/rov/ranging"}
        run.until(lambda: {d.status[0].name for d in diagnostics} >= wanted, "diagnostics")

        assert "max_depth_m (3 m)" in probe.ask("goto depth_m=3.5").message
        for name, value, reason in (
            ("control.gains.heave.kp", -1.0, "greater than 0"),
            ("safety.max_depth_m", "deep", "not allowed"),
            ("use_sim_time", False, "while running"),
        ):
            result = probe.set_parameter("controller", name, value)
            assert not result.successful and reason in result.reason
        assert probe.set_parameter("controller", "safety.max_depth_m", 4).successful
        for node in ("supervisor", "observer", "thruster_driver"):
            run.until(lambda node=node: probe.get_parameter(node, "safety.max_depth_m") == 4)

        goal, goals = PoseStamped(), probe.node.create_publisher(PoseStamped, "goal", 1)
        goal.pose.position.z = -3.5
        orders = probe.heard(topics.ORDERS)
        run.until(lambda: goals.publish(goal) or orders, "orders")
        assert orders[0].route[0].position_m == (0, 0, -3.5)

        assert probe.call(Trigger, "emergency_stop", Trigger.Request()).message == "disarmed"
        refusal = probe.call(Trigger, "arm/mission", Trigger.Request())
        assert not refusal.success and "latched" in refusal.message

        run.node("thruster_driver").kill()
        assert run.wait() == 1
        assert "node thruster_driver was ended by signal 9" in run.output
        assert not run.processes() and not run.summary["passed"]


def lone_node(tmp_path, *arguments):
    config = tmp_path / "config.yaml"
    config.write_text(to_text(load_scenario("hylas-hover")))
    node = [sys.executable, "-m", "moonpool.ros.process", "supervisor", "--ros-args"]
    return RosRun(tmp_path, "", out=None, program=[*node, "-p", f"config:={config}", *arguments])


def test_a_node_honours_remapping(tmp_path):
    with lone_node(tmp_path, "-r", "status:=renamed", "-r", "__ns:=/rov") as run:
        heard = run.probe().heard("/rov/renamed", DiagnosticArray)
        assert run.until(lambda: heard)[0].status[0].message == "disarmed"
        assert run.interrupt() == 0


@pytest.mark.parametrize(
    ("parameter", "reason"),
    [("use_sim_time:=true", "real time"), ("safety.max_depht_m:=3.0", "'safety.max_depth_m'?")],
)
def test_a_node_refuses_bad_parameters(tmp_path, parameter, reason):
    with lone_node(tmp_path, "-p", parameter) as run:
        assert run.wait() == 2
    assert reason in run.output and "Traceback" not in run.output


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (PARAMETERS.format("safety.max_depht_m: 3.0"), "Did you mean 'safety.max_depth_m'"),
        (PARAMETERS.format("control: {speed_mps: -1.0}"), "control.speed_mps"),
        (PARAMETERS.format("control.rate_hz: 20.0"), "Set it in the vehicle file"),
        ("safety: {max_depth_m: 3.0}", "ros__parameters"),
    ],
)
def test_a_bad_parameter_file_is_refused(tmp_path, text, reason):
    (path := tmp_path / "limits.yaml").write_text(text)
    with pytest.raises(InputError, match=f"limits.yaml.*{reason}"):
        check_parameter_file(path, load_scenario("hylas-hover"))


def test_the_vehicle_refuses_simulated_time_before_anything_starts(moonpool, tmp_path):
    result = moonpool("launch", "vehicle", "vehicle:=hylas", "use_sim_time:=true")
    assert result.returncode == 2 and "real time" in result.stderr
    assert not list(tmp_path.iterdir())


def test_on_board_nodes_load_nothing_heavy(tmp_path):
    (config := tmp_path / "config.yaml").write_text(to_text(load_scenario("bluerov2-hold")))
    script = f"""
import sys
from pathlib import Path
from moonpool.ros import block_node, monitor, process, recorder, shell, spinner
from moonpool.runtime.wiring import wiring
blocks = [part.build() for part in wiring(shell._load(Path({str(config)!r})), "vehicle")]
print(len(blocks), *sys.modules)
"""
    count, *loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert int(count) >= 8 and "rclpy" in loaded
    assert not {"numba", "matplotlib", "control", "moonpool.plant", "moonpool.tether"} & set(loaded)
