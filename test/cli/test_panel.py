"""The panel of `watch`."""

import math

from rich.console import Console

from dive import Dive
from moonpool import topics
from moonpool.cli.panel import SHOWN, Panel
from moonpool.frames import quaternion
from moonpool.signals import UNKNOWN, Alarm, Mode, Ranges, State, Status, Values


def drawn(panel):
    console = Console(width=80, color_system=None)
    with console.capture() as capture:
        console.print(panel)
    return [" ".join(line.split()) for line in capture.get().splitlines()]


def test_a_whole_vehicle_fits_a_small_terminal_and_goes_blank_when_unheard():
    dive, now = Dive(base={"mission.arm": "disarmed"}).arm(), [0.0]
    panel = Panel(lambda: now[0])
    for topic in SHOWN:
        for signal in dive.log[topic]:
            panel.hear(topic, signal)
    lines = drawn(panel)
    assert len(lines) <= 24 and lines[0].startswith("POSITION") and "no alarms" in lines
    assert all(any(n in line for line in lines) for n in dive.scenario.vehicle.thruster_names)
    assert "sensors: attitude ok, depth ok, transponders ok" in lines
    now[0] = 5.0
    assert drawn(panel)[0] == "NO WORD FROM THE VEHICLE FOR 5 s" and not panel.is_current
    assert not any(drawn(panel)[1:])


def test_it_speaks_depth_and_compass_and_marks_what_is_unknown():
    panel, covariance = Panel(), [0.0] * 36
    covariance[0] = covariance[7] = UNKNOWN
    north_west, north_east = (quaternion(0, 0, math.radians(yaw)) for yaw in (100, 80))
    alarms = (Alarm("leak", "[red]leak"),)
    advice = {"range_m": 120, "bearing_deg": 45, "speed_mps": 0.5, "winch_mps": -0.25}
    for topic, signal in {
        topics.STATUS: Status(0, Mode.DEPTH_HEADING, "", alarms=alarms),
        topics.ESTIMATE: State(0, (1, 2, -5.5), north_west, pose_covariance=tuple(covariance)),
        topics.REFERENCE: State(0, (0, 0, -5), north_east),
        topics.RANGES: Ranges(0, "modem", ("A", "B"), (12.5, math.nan)),
        topics.OBSERVED: Values.of(0, {"rejected beacon A": 3}),
        topics.ADVICE: Values.of(0, advice, "moving"),
    }.items():
        panel.hear(topic, signal)
    assert set(drawn(panel)) >= {
        "ALARM [red]leak",
        "position – – 5.500 350.0",
        "error – – 0.500 -20.0",
        "A 12.500 0.0 3",
        "B silent 0",
        "ship (moving): 120 m on 045° at 0.50 m/s; winch: haul in 0.25 m/s",
    }
