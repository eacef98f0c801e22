"""A bag played into live nodes. No thruster port is opened. `--show-args` lists the arguments."""

from moonpool.ros.description import describe


def generate_launch_description() -> object:
    return describe("replay")
