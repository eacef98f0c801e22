"""The stack on the vehicle's real ports. It starts disarmed. `--show-args` lists the arguments."""

from moonpool.ros.description import describe


def generate_launch_description() -> object:
    return describe("vehicle")
