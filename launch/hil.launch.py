"""The vehicle's stack against emulated devices, in real time. `--show-args` lists the arguments."""

from moonpool.ros.description import describe


def generate_launch_description() -> object:
    return describe("hil")
