"""The rows of the wiring table for positioning by ship and winch."""

from functools import partial

from moonpool import topics as t
from moonpool.config.scenario import Scenario
from moonpool.deep.block import NAME, DeepController
from moonpool.deep.roles import has_work
from moonpool.graph.part import Part


def deep_parts(scenario: Scenario) -> list[Part]:
    """The deep controller, where there is a ship for it to command."""
    if not has_work(scenario):
        return []
    inputs = (t.ORDERS, t.LEASE, t.REFERENCE, t.SHIP_STATE, t.WINCH_STATE, t.FIX)
    outputs = (t.SHIP_COMMAND, t.WINCH_COMMAND, t.ADVICE, t.HEALTH)
    return [Part(NAME, NAME, partial(DeepController, scenario), inputs, outputs)]
