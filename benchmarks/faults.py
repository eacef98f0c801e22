"""Random faults against BlueROV2, Hylas and ROPOS, judged on the truth.

python benchmarks/faults.py [RUNS [FIRST_SEED]]
"""

import math
import random
import sys
from collections import defaultdict
from dataclasses import dataclass, field
from statistics import median

from threadpoolctl import threadpool_limits

from moonpool import topics
from moonpool.config.loading import read_scenario
from moonpool.frames import angles, wrap
from moonpool.runtime.run_loop import START_NS, run_lockstep
from moonpool.scenarios import load_scenario
from moonpool.signals import Mode, to_s

LIES = ("dead", "frozen", "zero", "bias", "spike", "noisy", "late")
BREAKS = ("dead", "reversed", "stuck")
SIZES = {
    "depth": (0.3, 100),
    "attitude": (15, 180),
    "velocity": (0.2, 5),
    "fix": (2, 1000),
    "transponders": (1, 100),
}
"""The least and the most offset or noise. Sizes are drawn evenly in their logarithm."""
DVL = {"vehicle.sensors.velocity": {"rate_hz": 5, "noise_mps": 0.02}}
USBL = {
    "vehicle.sensors.fix": {"rate_hz": 1, "noise_m": 0.15},
    "site.net": None,
    "devices.modem": None,
}


@dataclass(frozen=True)
class Craft:
    """A vehicle, a leg for it to fly after a hold, and its bounds."""

    scenario: str
    depth_m: float
    leg_m: float
    below_m: float
    away_m: float
    after_s: float
    """How long a run goes on after its fault."""
    fits: tuple[dict, ...] = ({},)


FREE = {
    "tether": None,
    "deep.controller": "none",
    "devices.usbl": None,
    "plant.current_rise_s": None,
}
CRAFTS = {
    "BlueROV2": Craft("bluerov2-hold", 10, 6, 3, 5, 20, ({}, DVL, USBL, USBL | DVL)),
    "Hylas": Craft("hylas-transit", 30, 4, 5.4, 9, 30, ({},)),
    "ROPOS": Craft(
        "ropos-hold", 2100, 8, 10.2, 17, 40, (FREE | {"vehicle.body.net_buoyancy_n": 50},)
    ),
}
"""The larger vehicles' bounds are the BlueROV2's, scaled as their `safety.max_error_m` is. ROPOS
swims free here, trimmed to float; the tests put faults on its cable, ship and winch."""


@dataclass
class Trial:
    """What came of a run, from the time of its first fault."""

    below_m: float = 0.0
    away_m: float = 0.0
    """While thrusters run, from the reference as it was when the position was last held."""
    turns: float = 0.0
    """Beyond those that were asked for."""
    alarms: dict[str, tuple[float, str]] = field(default_factory=dict)
    """Each alarm's first time, counted from the fault, and all of its texts."""
    failsafe: str = ""
    mode: str = ""
    armed: bool = False

    def named_s(self, fault: dict) -> float:
        """The time until an alarm named the device, or infinity."""
        target = fault["target"]
        times = [
            at_s
            for text, (at_s, name) in self.alarms.items()
            if name == topics.SENSOR + target or f"thruster {target} " in text
        ]
        return min(times, default=math.inf)


def fly(scenario, from_s=0.0) -> Trial:
    """A run in lockstep, with no bag."""
    trial, seen = Trial(), {}
    twist = 0.0

    def hear(topic, signal, _):
        nonlocal twist
        time_s = to_s(signal.stamp_ns - START_NS) - from_s
        if topic == topics.STATUS:
            trial.mode, trial.failsafe = signal.mode.value, trial.failsafe or signal.failsafe
            trial.armed |= signal.mode is not Mode.DISARMED
            for alarm in signal.alarms if trial.armed and time_s >= 0 else ():
                trial.alarms.setdefault(alarm.text, (time_s, alarm.name))
        elif topic == topics.THRUST:
            seen[topic] = any(signal.throttle)
        elif topic == topics.REFERENCE and trial.mode in ("mission", "position"):
            seen[topic] = signal
        elif topic == topics.TRUTH and (goal := seen.get(topics.REFERENCE)):
            turn = angles(signal.orientation)[2] - angles(goal.orientation)[2]
            twist += wrap(turn - twist)
            if time_s >= 0:
                trial.turns = max(trial.turns, abs(twist) / math.tau)
                trial.below_m = max(trial.below_m, goal.position_m[2] - signal.position_m[2])
                if seen.get(topics.THRUST) and trial.mode in ("mission", "position"):
                    off_m = math.dist(signal.position_m[:2], goal.position_m[:2])
                    trial.away_m = max(trial.away_m, off_m)

    run_lockstep(scenario, publish=hear)
    return trial


def drawn(seed: int):
    """A craft's name, a fault, and the scenario in which it happens."""
    draw = random.Random(seed)
    name = draw.choices(list(CRAFTS), (3, 1, 1))[0]
    craft = CRAFTS[name]
    start = {"depth_m": craft.depth_m, "heading_deg": draw.uniform(0, 360)}
    way = draw.uniform(0, math.tau)
    end = {"east_m": craft.leg_m * math.cos(way), "north_m": craft.leg_m * math.sin(way)}
    end |= {"depth_m": craft.depth_m + draw.uniform(-2, 2), "heading_deg": draw.uniform(0, 360)}
    settings = {
        **draw.choice(craft.fits),
        "seed": seed,
        "plant.start": start | {"east_m": 0},
        "plant.current_mps": [draw.uniform(-0.12, 0.12), draw.uniform(-0.12, 0.12), 0],
        "mission.waypoints": [start | {"dwell_s": draw.uniform(2, 12)}, end],
    }
    vehicle = read_scenario(craft.scenario, settings).vehicle
    fitted = [kind.key for kind, _ in vehicle.sensors.fitted()]
    if "fix" in fitted and "transponders" in fitted:
        fitted.remove("transponders")
    fault = {"at_s": round(draw.uniform(8, 20), 2)}
    if draw.random() < len(BREAKS) / len(BREAKS + LIES):
        fault["kind"] = f"thruster_{draw.choice(BREAKS)}"
        fault["target"] = draw.choice(vehicle.thruster_names)
    else:
        fault |= {"kind": f"sensor_{draw.choice(LIES)}", "target": draw.choice(fitted)}
        least, most = (0.6, 10) if fault["kind"] == "sensor_late" else SIZES[fault["target"]]
        size = math.exp(draw.uniform(math.log(least), math.log(most)))
        fault["size"] = round(size * draw.choice((-1, 1)), 2)
    settings |= {"plant.faults": [fault], "duration_s": fault["at_s"] + craft.after_s}
    return name, fault, load_scenario(craft.scenario, settings)


def broken_bounds(name: str, trial: Trial) -> list[str]:
    """The bounds that a run has broken."""
    craft = CRAFTS[name]
    bounds = {"below_m": craft.below_m, "away_m": craft.away_m, "turns": 1.0}
    return [key for key, bound in bounds.items() if getattr(trial, key) > bound]


def main(runs: int = 500, first: int = 0) -> None:
    """Print each run, and then a table by kind of fault."""
    times, broken = defaultdict(list), 0
    for seed in range(first, first + runs):
        name, fault, scenario = drawn(seed)
        trial = fly(scenario, fault["at_s"])
        named_s, bad = trial.named_s(fault), broken_bounds(name, trial)
        broken += bool(bad)
        for key in (name, fault["kind"], "all"):
            times[key].append(named_s)
        fitted = "+".join(kind.key[:3] for kind, _ in scenario.vehicle.sensors.fitted())
        print(
            f"{seed} {name} {fitted} {' '.join(map(str, fault.values()))}: {trial.below_m:.1f} m "
            f"below, {trial.away_m:.1f} m away, {trial.turns:.2f} turns, named in {named_s:.1f} s; "
            f"{trial.mode} {trial.failsafe} {'BROKE ' * bool(bad)}{' '.join(bad)}",
            flush=True,
        )
    print(f"\n{broken} of {runs} runs broke a bound\n")
    print("| | runs | named | within 10 s | median time to alarm |\n|---|---|---|---|---|")
    for key, found in sorted(times.items()):
        named = [at_s for at_s in found if at_s < math.inf]
        shares = (100 * len(named) / len(found), 100 * sum(s <= 10 for s in named) / len(found))
        middle = f"{median(named):.1f} s" if named else "-"
        print(f"| {key} | {len(found)} | {shares[0]:.0f} % | {shares[1]:.0f} % | {middle} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*map(int, sys.argv[1:]))
