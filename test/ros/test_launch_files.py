"""The launch files under real launch and launch_ros, as `ros2 launch moonpool …` runs them."""

import sys
import time

import pytest

from moonpool import topics
from ros_run import RosRun

pytest.importorskip("launch_ros", reason="launch_ros comes with a system install of ROS")

ROS2_LAUNCH = """
import sys
import launch
from ament_index_python import PackageNotFoundError, get_package_share_directory
from launch.launch_description_sources import AnyLaunchDescriptionSource
from moonpool.config.shipped import shipped

try:
    share = get_package_share_directory("moonpool")
except (PackageNotFoundError, OSError):
    share = shipped().parent
mode, *arguments = sys.argv[1:]
included = launch.actions.IncludeLaunchDescription(
    AnyLaunchDescriptionSource(f"{share}/launch/{mode}.launch.py"),
    launch_arguments=[argument.split(":=", 1) for argument in arguments],
)
print("launching from", share, flush=True)
service = launch.LaunchService(argv=arguments)
service.include_launch_description(launch.LaunchDescription([included]))
sys.exit(service.run())
"""


def launched(folder, mode, **arguments):
    return RosRun(folder, mode, program=[sys.executable, "-c", ROS2_LAUNCH, mode], **arguments)


@pytest.mark.parametrize(("bound_m", "status"), [(0.05, 0), (1e-6, 1)])
def test_sim_runs_to_its_end_and_is_judged(tmp_path, bound_m, status):
    options = {"scenario": "hylas-hover", "namespace": "rov", "duration_s": 5, "rate": 0}
    expect = [{"error": "vertical_m", "peak": bound_m, "from_s": 2}]
    with launched(tmp_path, "sim", expect=expect, one_process=bool(status), **options) as run:
        assert run.wait() == status, run.output
        assert not run.processes()
    assert run.summary["passed"] == (status == 0) and run.summary["duration_s"] > 4
    assert (run.folder / "report.html").is_file()
    if status == 0:
        with launched(tmp_path / "again", "replay", bag=run.folder, rate=0) as again:
            assert again.wait() == 0, again.output
        assert again.summary["duration_s"] > 4


def test_hil_restarts_a_node_and_ends_in_neutral_on_ctrl_c(tmp_path):
    options = {"plant.steady_force_n": [0, 0, 20], "devices.thrusters.ready_s": 0.2}
    with launched(tmp_path, "hil", one_process=True, **options) as run:
        probe = run.probe()
        probe.await_mode("mission")
        run.node("observer").kill()
        probe.await_mode("disarmed")
        probe.arm("position")
        probe.next(topics.THRUST, lambda thrust: any(thrust.throttle))
        assert run.interrupt() == 0, run.output
        assert not run.processes()
    *_, (_, running), (_, last) = run.recorded(topics.sea(topics.THRUST))
    assert any(running.throttle) and not any(last.throttle)
    assert run.summary["passed"]


def test_the_vehicle_starts_disarmed_and_ends_on_sigterm(tmp_path):
    ports = {f"devices.{name}.port": tmp_path / name for name in ("sharps", "thrusters")}
    with launched(tmp_path, "vehicle", vehicle="hylas", one_process=True, **ports) as run:
        assert run.probe().await_mode("disarmed")["cause"] == "not yet armed"
        nodes = [run.node("thruster_driver"), run.node("supervisor")]
        run.process.terminate()
        run.wait()
        for node in nodes:
            while node in run.processes():
                time.sleep(0.05)


def test_a_bad_argument_starts_nothing(tmp_path):
    with launched(tmp_path, "sim", scenario="hylas-hovr") as run:
        assert run.wait() == 1
    assert "Did you mean 'hylas-hover'?" in run.output and not run.folder.exists()
