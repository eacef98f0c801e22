"""Surface mode: the vehicle rises on whatever loops it has left, and on none if need be."""

from collections.abc import Collection

from moonpool.config.safety import Failsafes, Safety
from moonpool.frames import clip, rotation
from moonpool.signals import Mode, State
from moonpool.supervision.failsafes import decide

_BY = (Mode.POSITION, Mode.DEPTH_HEADING, Mode.MANUAL)
"""From the most feedback to none."""
_ADRIFT = {"position_lost", "off_station"}
_OPEN_LOOP = {"depth_lost", "heading_lost", "tilt", "spinning", "oscillation", "thruster_reversed"}
_UPRIGHT = 0.5
"""The cosine of the tilt beyond which the body's heave no longer lifts."""
_EASING_M = 1.0


def called_for(faults: Collection[str], mode: Mode, settings: Failsafes) -> str:
    """The first fault whose own action is to surface, or nothing."""
    return next((f for f in faults if decide([f], mode, settings, True)[0] == "surface"), "")


def ended_by(faults: Collection[str]) -> str:
    """The first fault that leaves no thrust to rise with. No failsafe's fault is such."""
    return next((fault for fault in faults if fault not in Failsafes.model_fields), "")


def flown_by(faults: Collection[str], so_far: Mode) -> Mode:
    """The mode whose loops can still be trusted. A loop that is given up is not taken back."""
    level = 2 if _OPEN_LOOP.intersection(faults) else 1 if _ADRIFT.intersection(faults) else 0
    return _BY[max(level, _BY.index(so_far) if so_far in _BY else 0)]


def heave_stick(faults: Collection[str], estimate: State | None, safety: Safety) -> float:
    """The open-loop demand: full, unless a trusted sensor says it is capsized, or nearly there."""
    if estimate is None:
        return 1.0
    if "heading_lost" not in faults and rotation(estimate.orientation)[2][2] < _UPRIGHT:
        return 0.0
    if "depth_lost" in faults:
        return 1.0
    return clip((-estimate.position_m[2] - safety.min_depth_m) / _EASING_M, 0.0, 1.0)
