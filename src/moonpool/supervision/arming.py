"""The checks before a mode is entered."""

from collections.abc import Mapping

from moonpool import topics
from moonpool.signals import Mode
from moonpool.supervision import ascent
from moonpool.supervision.failsafes import RANKED, decide
from moonpool.supervision.health_monitor import HealthMonitor

_IMPLAUSIBLE = 2.0
"""No vehicle is this many times as deep as its limit. Assumed."""


def obstacles(
    mode: Mode, armed: bool, faults: Mapping[str, str], monitor: HealthMonitor, now_ns: int
) -> list[str]:
    """The reasons why `mode` cannot be entered now. Each mode is asked only for what it uses."""
    safety, found = monitor.setup.safety, []
    for fault, text in faults.items():
        action, _ = decide([fault], mode, safety.failsafes, piloted=True)
        serious = RANKED.index(action) > RANKED.index("hold") and fault != "operator_lost"
        if ascent.ended_by([fault]) if mode is Mode.SURFACE else serious:
            found.append(text)
    if not armed:
        if monitor.drive.state != topics.DRIVE_READY:
            found.append("the thruster driver is not ready")
        found += monitor.parts.boards_not_ready() + monitor.operators.not_ready(now_ns)
    if mode is Mode.MANUAL and not monitor.operators.piloted(now_ns):
        found.append("no joystick is heard")
    if mode not in (Mode.MANUAL, Mode.SURFACE):
        found += monitor.parts.against_automatic(now_ns) + _implausible_depth(monitor)
        if monitor.age_s(topics.REFERENCE, now_ns) > safety.command_timeout_s:
            found.append("the controller has no estimate to work on")
    return list(dict.fromkeys(found))


def _implausible_depth(monitor: HealthMonitor) -> list[str]:
    limit_m = monitor.setup.safety.max_depth_m
    depth_m = -monitor.estimate.position_m[2] if monitor.estimate else 0.0
    if limit_m is None or depth_m <= _IMPLAUSIBLE * limit_m:
        return []
    return [
        f"a depth of {depth_m:.0f} m is far beyond safety.max_depth_m: is the gauge's pressure "
        "in Pa where hPa is expected, or its depth in cm or feet?"
    ]
