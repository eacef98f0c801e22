"""What `check` says of a vehicle on paper, and in simulated flight."""

import math
from collections.abc import Iterator

from moonpool.analysis.envelope import Reach, envelope, lost_without
from moonpool.analysis.margins import Loop, loop
from moonpool.analysis.reach import reach_findings
from moonpool.analysis.trial_flights import can_hover, fly
from moonpool.cli.showing import progress_bar
from moonpool.config.scenario import Scenario
from moonpool.config.vehicle import Axis
from moonpool.control.hover.design import GAIN_DB, PHASE_DEG
from moonpool.control.hover.law import DESIGN_DELAY_S
from moonpool.devices.component import mixer
from moonpool.signals import AXES


def show(scenario: Scenario) -> list[str]:
    """Print it, and give what has failed."""
    vehicle, control = scenario.vehicle, scenario.control
    print(f"{vehicle.name} in {scenario.site.name}: {control.label}, at {control.rate_hz:g} Hz")
    thrust = envelope(vehicle, mixer(scenario.devices, vehicle))
    loops = {axis: loop(scenario, axis) for axis in vehicle.axes}
    if loops:
        print(
            "\nFeedback for each unit of mass. Margins include sampling, thruster lag and "
            f"{DESIGN_DELAY_S:g} s of delay.\n`delay` is the most delay of the thrusters that the "
            "loop bears, before it learns any."
        )
        print("axis    kp 1/s²  kd 1/s  ki 1/s³    phase     gain    delay  slowest poles, 1/s")
        for axis, found in loops.items():
            kp, kd, ki = scenario.gains(axis)
            integral = f"{ki:.3f}" if control.chosen("law").integrates else "–"
            print(f"{axis:<6}{kp:9.3f}{kd:8.3f}{integral:>9}", _row(found))
        print("\nThrust on one axis with none on the others, and the speed at which drag takes it")
        for axis, reach in thrust.items():
            turning = AXES.index(axis) > 2
            unit, rate, scale = ("N m", "°/s", math.degrees(1)) if turning else ("N", "m/s", 1)
            print(
                f"{axis:<6}{-reach.backward:9.1f} to {reach.forward:+7.1f} {unit:<4}"
                f"{scale * reach.speed:9.2f} {rate}"
            )
    if notes := list(_notes(scenario, loops, thrust)):
        print("", *(f"note: {note}" for note in notes), sep="\n")
    failures = [
        f"the {axis} loop is unstable: lower control.gains.{axis}.kp, or remove the overrides"
        for axis, found in loops.items()
        if not found.stable
    ]
    heave, afloat = thrust.get("heave"), vehicle.body.net_buoyancy_n
    if heave and not -heave.forward < afloat < heave.backward:
        failures.append("the thrusters cannot hold body.net_buoyancy_n: trim the vehicle")
    with progress_bar("tether", 1) as progress:
        findings = reach_findings(scenario, progress)
    for within, finding in findings:
        if within:
            print(f"tether: {finding}")
        else:
            failures.append(finding)
    return failures


def show_flights(scenario: Scenario) -> list[str]:
    """Fly in the typical and the light water, print the errors, and give what has failed."""
    if not can_hover(scenario):
        return []
    print("\nA hold and a step, in water that the stack is not told of: true errors")
    print("water    horizontal RMS  vertical RMS  most tilt", flush=True)
    failures: list[str] = []
    for water in ("typical", "light"):
        with progress_bar(water, 1) as progress:
            trial = fly(scenario, water, progress)
        sizes = trial.horizontal_rms_m, trial.vertical_rms_m
        across, down = (f"{size:.3f} m" if math.isfinite(size) else "–" for size in sizes)
        verdict = "  FAILED" * bool(trial.problems)
        print(f"{water:<9}{across:>14}{down:>14}{trial.tilt_deg:10.0f}°{verdict}", flush=True)
        failures += (f"in the {water} water, {problem}" for problem in trial.problems)
    return failures


def _row(found: Loop) -> str:
    poles = ", ".join(
        f"{pole.real:.2f}" + f" ± {pole.imag:.2f}j" * (pole.imag > 0) for pole in found.poles[:2]
    )
    if not found.stable:
        return f"{'UNSTABLE':>26}  {poles}"
    return f"{found.phase_deg:7.0f}°{found.gain_db:6.1f} dB{found.delay_s:7.2f} s  {poles}"


def _notes(scenario: Scenario, loops: dict[Axis, Loop], thrust: dict[Axis, Reach]) -> Iterator[str]:
    vehicle, safety = scenario.vehicle, scenario.safety
    thin = [
        axis
        for axis, found in loops.items()
        if found.stable and (found.phase_deg < PHASE_DEG or found.gain_db < GAIN_DB)
    ]
    if thin:
        yield f"margins under {PHASE_DEG:g}° or {GAIN_DB:g} dB: {', '.join(thin)}"
    for axis, reach in thrust.items():
        if AXES.index(axis) < 3 and reach.speed < scenario.control.speed_mps:
            yield f"control.speed_mps is more than the thrusters can give in {axis}"
    needed: dict[str, list[str]] = {}
    for name in vehicle.thruster_names:
        if lost := lost_without(scenario, name):
            needed.setdefault(", ".join(lost), []).append(name)
    for axes, names in needed.items():
        yield f"without {' or '.join(names)}, {axes} cannot be driven"
    if safety.max_depth_m is None:
        yield "there is no depth limit: set safety.max_depth_m"
