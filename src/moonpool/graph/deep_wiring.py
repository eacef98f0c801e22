"""The rows of the wiring table for positioning by ship and winch."""

from moonpool.config.scenario import Scenario
from moonpool.graph.part import Part


def deep_parts(scenario: Scenario) -> list[Part]:
    """The deep controller's blocks. With `none` there are none."""
    return []
