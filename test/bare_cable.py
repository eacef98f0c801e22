"""The deep controller on the full cable solver, without the rest of the stack, which is slower."""

from types import SimpleNamespace

import numpy as np

from flying import block_of
from moonpool import topics
from moonpool.control.ship.setup import ControlledPoint
from moonpool.physics.propulsion import authority
from moonpool.plant.tethered.rigging import true_model
from moonpool.plant.tethered.ship import Ship, Winch
from moonpool.scenarios import load_scenario
from moonpool.signals import Fix, Lease, Mode, Orders, State, Values, to_ns
from moonpool.tether import Tether

LEVEL = (0.0, 0.0, 0.0, 1.0)
EPOCH_NS = 10**18


def tow(name, overrides=None, duration_s=None, fixing=lambda time_s, fix_m: fix_m, step_s=1.0):
    """The vehicle is a point. `fixing` may change a fix, or drop it by giving None."""
    scenario = load_scenario(name, overrides)
    # The block ticks at the control rate, and these long runs need no more than one a second.
    # The lease is renewed as seldom.
    slow = scenario.control.model_copy(update={"rate_hz": 1 / step_s})
    leased = scenario.safety.model_copy(update={"command_timeout_s": 2 * step_s})
    block = block_of(scenario.model_copy(update={"control": slow, "safety": leased}), "deep")
    point = ControlledPoint.of(scenario.vehicle, scenario.tether)
    model, noise = true_model(scenario), np.random.default_rng(scenario.seed)
    ship = Ship(scenario.ship, scenario.plant.ship, scenario.plant.scale.ship_lag)
    node, start_m = scenario.tether.node, scenario.plant.start.position_m
    calm = scenario.plant.current_rise_s is not None
    cable = Tether(
        model.cable,
        ship.position_m,
        start_m if scenario.vehicle.axes else model.end_body,
        water=model.water.model_copy(update={"current": ()}) if calm else model.water,
        tow_mps=ship.velocity_mps,
    )
    cable.set_current(model.water)
    block.handle(topics.REFERENCE, State(EPOCH_NS, start_m, LEVEL), EPOCH_NS)
    winch = Winch(scenario.winch, cable.length_m, scenario.length_limits_m)
    route = tuple(stop.waypoint for stop in scenario.mission.waypoints)
    block.handle(topics.ORDERS, Orders(EPOCH_NS, Mode.MISSION, route), EPOCH_NS)
    rows, reports = [], []
    for time_s in np.arange(0, duration_s or scenario.duration_s, step_s).tolist():
        now_ns, end_m = EPOCH_NS + to_ns(time_s), cable.at(node.from_end_m if node else 0)[0]
        drum = {"length_m": winch.length_m, "tension_n": cable.top_tension_n}
        heard = {
            topics.LEASE: Lease(now_ns, True),
            topics.SHIP_STATE: State(now_ns, ship.position_m, LEVEL, ship.velocity_mps),
            topics.WINCH_STATE: Values.of(now_ns, drum),
        }
        if time_s % 5 == 0:
            fix_m = fixing(time_s, noise.normal(end_m, point.noise_m))
            if fix_m is not None:
                heard[topics.FIX] = Fix(now_ns, point.transponder, tuple(fix_m.tolist()))
        for topic, signal in heard.items():
            block.handle(topic, signal, now_ns)
        for topic, signal in block.tick(now_ns):
            if topic == topics.SHIP_COMMAND:
                ship.steer(*signal.position_m[:2])
            elif topic == topics.WINCH_COMMAND:
                winch.command(signal.values[0])
            elif topic == topics.HEALTH:
                reports.append((time_s, signal))
        ship_m = complex(*ship.position_m[:2])
        rows.append(
            (time_s, complex(*end_m[:2]), end_m[2], ship_m, np.linalg.norm(cable.far_force_n))
        )
        ship.advance(step_s)
        far_m = _lifted(scenario.vehicle, cable, start_m, step_s) if scenario.vehicle.axes else None
        cable.step(step_s, ship.position_m, far_m, payout_mps=winch.advance(step_s))
    names = ("time_s", "point_m", "z_m", "ship_m", "force_n")
    columns = dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True))
    return SimpleNamespace(**columns, reports=reports)


def _lifted(vehicle, cable, start_m, step_s):
    """The vehicle holds its place, but rises while the cable lifts more than it can thrust."""
    excess_n = cable.far_force_n[2] + vehicle.body.net_buoyancy_n - authority(vehicle)[2]
    rise_mps = np.sign(excess_n) * np.sqrt(abs(excess_n) / vehicle.body.quadratic_drag[2])
    return *start_m[:2], max(cable.at(0)[0][2] + rise_mps * step_s, start_m[2])


def settled_s(run, goal_m, within_m=2.0):
    """The last time at which the point was further than that from the goal."""
    return run.time_s[abs(run.point_m - goal_m) > within_m].max()
