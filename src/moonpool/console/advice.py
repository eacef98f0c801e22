"""Each alarm's rank, and what the operator should do about it."""

from collections.abc import Iterable
from fnmatch import fnmatchcase

from moonpool.signals import Alarm

DANGER, WARNING, CAUTION = "danger", "warning", "caution"

# The most urgent first. A name may be a pattern, and the first that matches holds.
_ADVICE = (
    ("leak", DANGER, "Surface, switch off and recover the vehicle."),
    ("emergency_stop", DANGER, "Make sure that all is clear, then reset the stop and arm."),
    ("thrusters", DANGER, "Check the board's power and cable. Recover by the tether if need be."),
    ("tilt", DANGER, "Let the vehicle right itself. Look for a snagged tether before arming."),
    ("spinning", DANGER, "Check the compass and thrusters. Unwind the tether in manual mode."),
    ("depth_limit", DANGER, "Go shallower, or surface."),
    ("off_depth", DANGER, "Surface. Check the gauge, the ballast and the vertical thrusters."),
    ("depth_lost", DANGER, "Do not trust the gauge. Surface, or fly by hand."),
    ("heading_lost", DANGER, "Fly by hand and mind the tether's turns, or surface."),
    ("low_battery", DANGER, "Surface, and recover the vehicle while it still has power."),
    ("off_station", DANGER, "Look for a snag, a current or a bad thruster. Surface if in doubt."),
    ("oscillation", DANGER, "Fly by hand or surface, and lower the gains before holding again."),
    ("thruster check", DANGER, "Surface, and check that thruster's wiring and propeller."),
    ("thruster_reversed", DANGER, "Surface, and correct that thruster's wiring or direction."),
    ("restart", DANGER, "See that the position and sensors are sound, then arm again."),
    ("position_lost", WARNING, "Hold depth and heading, or fly by hand, until fixes return."),
    ("operator_lost", WARNING, "Take control, look at where the vehicle is, then arm again."),
    ("fence", WARNING, "Bring the vehicle back inside the fence."),
    ("node *", WARNING, "Wait for it to restart, then arm again."),
    ("sensor depth", WARNING, "Do not trust the gauge. Surface, and check it."),
    ("sensor *", WARNING, "Do not rely on this sensor. Surface if it does not recover."),
    ("altitude", WARNING, "Go shallower, and hold a depth until the bottom is found again."),
    ("saturation", WARNING, "Look for a snag or a strong current. Slow down, or give more tether."),
    ("axes", WARNING, "Surface, or fly on with the axes that remain."),
    ("tether*", WARNING, "Tell whoever tends the tether, and slow down."),
    ("joystick", WARNING, "Centre the sticks, and check the gamepad."),
    ("* sensor", CAUTION, "Check its cable. Its failsafe cannot act until it is heard."),
    ("dead_thrusters", CAUTION, "Expect less thrust. `moonpool thruster NAME alive` restores one."),
    ("recorder", CAUTION, "Free some disk space: the dive may not be recorded."),
    ("*", CAUTION, "Check this part and its cable. Surface if the dive depends on it."),
)


def ranked(alarms: Iterable[Alarm]) -> list[dict[str, str]]:
    """The alarms, the most urgent first, each with what to do. A cause is given once."""
    shown: list[dict[str, str]] = []
    for alarm in sorted(alarms, key=_row):
        _, rank, advice = _ADVICE[_row(alarm)]
        if not any(f": {above['text']}".endswith(f": {alarm.text}") for above in shown):
            shown.append({"name": alarm.name, "text": alarm.text, "rank": rank, "advice": advice})
    return shown


def _row(alarm: Alarm) -> int:
    return next(i for i, (name, _, _) in enumerate(_ADVICE) if fnmatchcase(alarm.name, name))
