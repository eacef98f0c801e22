"""Waypoints from what an operator has drawn or opened, before the supervisor has them."""

from collections.abc import Sequence
from typing import Any

from moonpool.config.mission import Stop
from moonpool.config.site import Origin
from moonpool.console.messages import Draft
from moonpool.console.scene import Scene
from moonpool.guidance.areas import Area
from moonpool.guidance.planning import from_text, plan


def draft(wish: Draft, scene: Scene) -> tuple[Stop, ...]:
    """`InputError`, with the reason, if no route comes of it."""
    how = wish.model_dump(include={"spacing_m", "depth_m", "altitude_m"})
    if wish.text:
        origin = scene.get("site", {}).get("origin")
        return from_text(wish.text, Origin(**origin) if origin else None, "the file", **how)
    return plan([Area("", wish.outline)], **how)


def points(stops: Sequence[Stop]) -> list[Any]:
    """East, north, up and altitude of each."""
    return [(*stop.waypoint.position_m, stop.waypoint.altitude_m) for stop in stops]
