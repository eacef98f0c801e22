"""`moonpool demo`."""

from moonpool.cli import launch, sim
from moonpool.cli.options import Out

SCENARIO = "hylas-box"


def command(out: Out = None) -> None:
    """Fly ROV Hylas round a box: on ROS 2 nodes with the web console, or else in lockstep.

    Example: moonpool demo
    """
    from moonpool.ros.environment import ros_available

    if ros_available():
        given = [f"scenario:={SCENARIO}", "rate:=3.5", "console:=true", f"out:={out or ''}"]
        launch.command(launch.Kind.SIM, given)
    else:
        print("ROS 2 is not available here, so the same scenario runs in lockstep.", flush=True)
        sim.command(SCENARIO, out=out)
