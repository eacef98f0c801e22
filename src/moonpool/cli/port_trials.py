"""The trials of `check` on real ports. Each prints its progress and returns its failures."""

import json
import stat
from pathlib import Path

import typer

from moonpool.config.scenario import Scenario
from moonpool.config.vehicle import Thruster
from moonpool.devices.component import is_board
from moonpool.devices.tools import bench, finder
from moonpool.errors import InputError, RunError
from moonpool.ros.environment import ros_available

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


def is_port(name: str) -> bool:
    """Whether a name is a URL or a device, and so is no vehicle file."""
    try:
        return "://" in name or stat.S_ISCHR(Path(name).stat().st_mode)
    except (OSError, ValueError):
        return name.startswith("/dev/")


def find_device(port: str, seconds: float) -> None:
    """Say what is heard on a port, and how to put it in a vehicle file."""

    def tell(heard: finder.Heard) -> None:
        where = f"{heard.baud} baud" if heard.baud else port
        print(f"  {where}: {len(heard.data)} bytes", flush=True)

    print(f"Listening on {port}. Nothing is sent.", flush=True)
    heard = finder.find(port, seconds or finder.LISTEN_S, tell)
    at = f" at {heard.baud} baud" if heard.baud else ""
    if heard.matches:
        best, *others = heard.matches
        print(f"\nHeard {best.kind.name}{at}: {best.kind.summary}")
        last = json.dumps(best.last) if best.last else "it has no measurement now"
        print(f"{best.reports} reports in {heard.seconds:.1f} s; last: {last}")
        if others:
            print(f"These kinds read some of it too: {', '.join(m.kind.name for m in others)}.")
        print(f"\nIn the vehicle file:\n\n{finder.entry(port, heard)}")
    elif heard.sentences:
        raise RunError(f"{port}: heard NMEA {', '.join(heard.sentences)}{at}, but no known report.")
    elif heard.data:
        raise RunError(
            f"{port}: bytes arrive, such as {repr(heard.data[:40])[1:]}, but in no known protocol "
            "at any usual rate. Check the wiring, and that it is RS-232 or TTL as expected."
        )
    else:
        raise RunError(
            f"{port}: nothing is heard. Check its power and cable. A Ping1D, an NM3, a Maestro and "
            "a VESC speak only when asked: put one in the vehicle file, and use --listen."
        )


def listen(scenario: Scenario, seconds: float, namespace: str = "", peers: str = "") -> list[str]:
    """Run each device's driver, then hear the topics that stand for any other input."""
    setup, failures = (scenario.devices, scenario.vehicle, scenario.site), []
    if scenario.devices:
        print(f"\nListening for {seconds:g} s on each port", flush=True)
    for name in scenario.devices:
        if not _tell(name, bench.listen(name, *setup, seconds)):
            failures.append(f"{name} is not working")
    if not (scenario.topics or ros_available()):
        return failures
    from moonpool.ros import listening

    expected = [topic for topic, rate_hz in listening.stated_rates(scenario).items() if rate_hz]
    if scenario.topics or expected:
        print(f"\nListening for {seconds:g} s to other drivers' topics", flush=True)
        found = listening.listen(scenario, seconds, namespace, peers)
        failures += [f"{name} looks wrong" for name in found if not _tell(name, found[name])]
        for topic in (topic for topic in expected if topic not in found):
            print(f"{'note':<7}{topic}: no device measures it, and nothing publishes it now")
            if not scenario.devices:
                failures.append(f"{topic} is not heard")
    return failures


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
