"""From the active faults to the one action that they call for."""

from collections.abc import Collection
from typing import get_args

from moonpool.config.safety import Action, Failsafes
from moonpool.signals import Mode

RANKED: tuple[Action, ...] = get_args(Action)
NEEDS: dict[Mode, tuple[str, ...]] = {
    Mode.DISARMED: (),
    Mode.MANUAL: (),
    Mode.DEPTH_HEADING: ("depth_lost", "heading_lost"),
    Mode.POSITION: ("depth_lost", "heading_lost", "position_lost"),
    Mode.MISSION: ("depth_lost", "heading_lost", "position_lost"),
}
"""The losses that end each mode. The other modes ignore them."""


def decide(
    faults: Collection[str], mode: Mode, settings: Failsafes, piloted: bool
) -> tuple[Action, str]:
    """The most severe action, and the fault behind it.

    A pilot in manual mode is trusted with everything short of a disarm, since that is how a
    leaking or lost vehicle is recovered.
    """
    worst: tuple[Action, str] = ("warn", "")
    for fault in faults:
        if fault in NEEDS[Mode.POSITION] and fault not in NEEDS.get(mode, ()):
            continue
        action: Action = getattr(settings, fault, "disarm")
        if action == "manual" and not piloted:
            action = "disarm"
        if mode is Mode.MANUAL and action != "disarm":
            continue
        if RANKED.index(action) > RANKED.index(worst[0]):
            worst = action, fault
    if mode is Mode.MANUAL and not piloted and worst[0] != "disarm":
        return "disarm", "operator_lost"
    return worst
