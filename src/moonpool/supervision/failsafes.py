"""From the active faults to the one action that they call for."""

from collections.abc import Collection
from dataclasses import replace
from typing import get_args

from moonpool.config.safety import Action, Failsafes, Safety
from moonpool.signals import Mode, Waypoint
from moonpool.supervision import limits

RANKED: tuple[Action, ...] = get_args(Action)
NEEDS: dict[Mode, tuple[str, ...]] = {
    Mode.DISARMED: (),
    Mode.MANUAL: (),
    Mode.SURFACE: (),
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
        if fault in NEEDS[Mode.POSITION] and fault not in NEEDS[mode]:
            continue
        action: Action = getattr(settings, fault) if fault in Failsafes.model_fields else "disarm"
        if action == "manual" and not piloted:
            action = "disarm"
        if mode is Mode.MANUAL and action != "disarm":
            continue
        if RANKED.index(action) > RANKED.index(worst[0]):
            worst = action, fault
    if mode is Mode.MANUAL and not piloted and worst[0] != "disarm":
        return "disarm", "operator_lost"
    return worst


def holding(action: Action, mode: Mode, faults: Collection[str]) -> Mode:
    """The mode of a failsafe that keeps the vehicle under automatic control."""
    adrift = "position_lost" in faults or Mode.DEPTH_HEADING in (mode, action)
    return Mode.DEPTH_HEADING if adrift else Mode.POSITION


def back_inside(here: Waypoint, reference_z_m: float, safety: Safety) -> Waypoint:
    """The nearest place within the limits, but never deeper than the vehicle was told to be."""
    east, north, up = limits.inside(here.position_m, safety)
    return replace(here, position_m=(east, north, max(up, reference_z_m)))
