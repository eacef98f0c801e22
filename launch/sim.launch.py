"""The stack against a simulated vehicle and sea. `--show-args` lists the arguments."""

from moonpool.ros.description import describe


def generate_launch_description() -> object:
    return describe("sim")
