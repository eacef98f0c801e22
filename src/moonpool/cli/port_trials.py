"""The trials of `check` on real ports. Each prints its progress and returns its failures."""

import typer

from moonpool.config.scenario import Scenario
from moonpool.config.vehicle import Thruster
from moonpool.devices.component import is_board
from moonpool.devices.tools import bench
from moonpool.errors import InputError

_WAYS = (("aft", "forward"), ("to starboard", "to port"), ("down", "up"))


def chosen_thrusters(scenario: Scenario, names: list[str]) -> list[Thruster]:
    """The thrusters meant by names, numbers or `all`."""
    vehicle = scenario.vehicle
    if "all" in names:
        return list(vehicle.thrusters)
    try:
        return [vehicle.thrusters[vehicle.thruster_index(name)] for name in names]
    except ValueError as error:
        raise InputError(f"--pulse: {error}") from None


def listen(scenario: Scenario, seconds: float) -> list[str]:
    """Run each device's driver."""
    print(f"\nListening for {seconds:g} s on each port", flush=True)
    setup = scenario.devices, scenario.vehicle, scenario.site
    return [
        f"{name} is not working"
        for name in scenario.devices
        if not _tell(name, bench.listen(name, *setup, seconds))
    ]


def prove_watchdogs(scenario: Scenario) -> list[str]:
    """Check that each board stops its thrusters when commands stop."""
    boards = [name for name, device in scenario.devices.items() if is_board(device)]
    if not boards:
        raise InputError("devices: no thruster board has a watchdog to prove. Add the board.")
    print("\nWatchdogs", flush=True)
    return [
        f"the watchdog of {name} is not proven"
        for name in boards
        if not _tell(name, bench.prove_watchdog(name, scenario.devices))
    ]


def pulse(scenario: Scenario, thrusters: list[Thruster], throttle: float) -> list[str]:
    """Run each thruster, with consent, and ask what it did."""
    print("\nThrusters will turn. Keep hands, lines and the tether clear.")
    failures = []
    for thruster in thrusters:
        name = thruster.name
        if not typer.confirm(f"Run {name} at {throttle:.0%} for 1 s?"):
            failures.append(f"{name} was not tried")
            continue
        setup = scenario.devices, scenario.vehicle, scenario.site
        if not _tell(name, bench.pulse(name, *setup, throttle)):
            return [*failures, f"{name} could not be run"]
        push, wash = _way(thruster, 1), _way(thruster, -1)
        if not typer.confirm(f"Did {name}, and no other, turn?"):
            failures.append(f"{name} is on another channel: correct the board's `channels`")
        elif not typer.confirm(f"Did its wash go {wash}, so as to push the vehicle {push}?"):
            failures.append(f"{name} runs backwards: add it to, or take it from, `reversed`")
    return failures


def _way(thruster: Thruster, sign: int) -> str:
    most = max(map(abs, thruster.direction))
    parts = zip(_WAYS, thruster.direction, strict=True)
    return " and ".join(ways[sign * part > 0] for ways, part in parts if abs(part) > most / 4)


def _tell(name: str, finding: bench.Finding) -> bool:
    print(f"{'ok' if finding.ok else 'FAILED':<7}{name}: {finding.message}", flush=True)
    return finding.ok
