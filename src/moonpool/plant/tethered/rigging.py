"""The true cable and water, and the equilibrium from which a tethered run starts."""

import bisect
import math
from collections.abc import Callable, Sequence

from scipy.optimize import brentq, least_squares

from moonpool.config.cable import CurrentAtDepth, PointMass, TetherModel, Water
from moonpool.config.flight import most_deg
from moonpool.config.scenario import Scenario
from moonpool.errors import InputError
from moonpool.frames import add, scale, subtract
from moonpool.physics.towed import cable_model
from moonpool.plant.servos import Servos
from moonpool.plant.tethered.body import TetheredBody
from moonpool.signals import ZERO, Vector
from moonpool.tether import Tether

_MOST_STRETCH = 1.05
_STEERAGE_MPS = 0.3


def true_model(scenario: Scenario) -> TetherModel:
    """The nominal cable model, with the plant's drag and current."""
    if scenario.tether is None:
        raise InputError(f"{scenario.name}: tether: missing. Add it, or use another scenario.")
    model, plant = (
        cable_model(scenario.tether, scenario.vehicle.body, scenario.site.water.density_kg_m3),
        scenario.plant,
    )
    times = plant.scale.drag
    sections = tuple(
        s.model_copy(
            update={
                "normal_drag": times * s.normal_drag,
                "tangential_drag": times * s.tangential_drag,
            }
        )
        for s in model.cable.sections
    )
    attachments = tuple(_dragged(body, times) for body in model.cable.attachments)
    current = shifted(plant.current_profile, plant.current_mps)
    return model.model_copy(
        update={
            "cable": model.cable.model_copy(
                update={"sections": sections, "attachments": attachments}
            ),
            "end_body": model.end_body and _dragged(model.end_body, times),
            "water": model.water.model_copy(update={"current": current}),
        }
    )


def shifted(profile: Sequence[CurrentAtDepth], current_mps: Vector) -> tuple[CurrentAtDepth, ...]:
    """A profile, which may be empty, with a uniform current added."""
    return tuple(
        row.model_copy(update={"velocity_mps": add(row.velocity_mps, current_mps)})
        for row in profile or [CurrentAtDepth(depth_m=0, velocity_mps=ZERO)]
    )


def _dragged(body: PointMass, times: float) -> PointMass:
    area = body.drag_area_m2
    scaled = tuple(times * a for a in area) if isinstance(area, tuple) else times * area
    return body.model_copy(update={"drag_area_m2": scaled})


def slackened(water: Water, share: float) -> Water:
    """The same water, with only a share of its current."""
    current = tuple(
        row.model_copy(update={"velocity_mps": scale(row.velocity_mps, share)})
        for row in water.current
    )
    return water.model_copy(update={"current": current})


def current_of(water: Water) -> Callable[[float], Vector]:
    """A function from height to current, interpolated as the cable solver does."""
    depths = [row.depth_m for row in water.current]
    flows = [row.velocity_mps for row in water.current]

    def at(z_m: float) -> Vector:
        i = bisect.bisect(depths, -z_m)
        if i in (0, len(depths)):
            return flows[max(i - 1, 0)]
        share = (-z_m - depths[i - 1]) / (depths[i] - depths[i - 1])
        return add(flows[i - 1], subtract(flows[i], flows[i - 1]), share)

    return at


def span(
    scenario: Scenario, model: TetherModel, body: TetheredBody, top_m: Vector, way_mps: Vector
) -> Tether:
    """The cable to a vehicle that holds itself at `plant.start`."""
    start = scenario.plant.start
    body.place(start.position_m, (0.0, 0.0, start.yaw_rad), way_mps)
    end_m, length_m = body.tow_point()[0], model.cable.paid_out_m or model.cable.length_m
    if (reach_m := math.dist(end_m, top_m)) > _MOST_STRETCH * length_m:
        raise InputError(
            f"{scenario.name}: plant.start: it is {reach_m:.4g} m from the ship, but "
            f"{length_m:g} m of cable is out. Move it or plant.ship, or pay out more."
        )
    return Tether(
        model.cable,
        top_m,
        end_m,
        water=model.water,
        solver=model.solver,
        tow_mps=way_mps,
        far_clamp=body.clamp(),
    )


def hang(
    scenario: Scenario, model: TetherModel, body: TetheredBody, top_m: Vector, way_mps: Vector
) -> Tether:
    """The cable to a body that hangs from it. The load depends on depth, so this iterates."""
    current = current_of(model.water)
    z_m = top_m[2] - (model.cable.paid_out_m or model.cable.length_m)
    for _ in range(8):
        yaw_rad = _into_flow(scenario, subtract(way_mps, current(z_m)))
        pull_n = _trim(body, min(z_m, 0.0), yaw_rad, way_mps, scenario.plant.steady_force_n)
        cable = loaded(model, top_m, way_mps, pull_n)
        body.move_to(cable.shape_m[0].tolist())
        z_m, before_m = body.state(0).position_m[2], z_m
        if math.dist(current(z_m), current(before_m)) < 1e-5:
            break
    return cable


def fly(
    servos: Servos,
    scenario: Scenario,
    model: TetherModel,
    body: TetheredBody,
    top_m: Vector,
    way_mps: Vector,
) -> Tether:
    """The cable to a towfish that is trimmed, level, for the depth at which it is to start."""
    vehicle, survey = scenario.vehicle, scenario.mission.survey
    depth_m = survey.depth_m if survey else scenario.plant.start.depth_m
    loops = vehicle.autopilot.loops if vehicle.autopilot else {}
    flow_mps = subtract(way_mps, current_of(model.water)(-depth_m))
    if not {"depth", "pitch"} <= set(loops) or math.hypot(*flow_mps) < _STEERAGE_MPS:
        return hang(scenario, model, body, top_m, way_mps)
    sea_force_n = scenario.plant.steady_force_n
    body.place((0.0, 0.0, -depth_m), (0.0, 0.0, _into_flow(scenario, flow_mps)), way_mps)

    def towed(depressor_rad: float) -> Tether:
        def pitching(tail_rad: Sequence[float]) -> float:
            servos.trim({"depth": depressor_rad, "pitch": float(tail_rad[0])})
            return body.balance(sea_force_n)[1][1]

        pitching(least_squares(pitching, [0.0], bounds=(-1, 1)).x)
        return loaded(model, top_m, way_mps, body.balance(sea_force_n)[0])

    def too_high_m(depressor_rad: float) -> float:
        lever_m = vehicle.tow_point.position_m[2]
        return float(towed(depressor_rad).shape_m[0, 2]) - lever_m + depth_m

    most_rad = math.radians(most_deg(vehicle.fins, "depth"))
    side = math.copysign(1.0, -too_high_m(0.0))
    if side * (short_m := too_high_m(side * most_rad)) < 0:
        key = "mission.survey.depth_m" if survey else "plant.start.depth_m"
        raise InputError(
            f"{scenario.name}: {key}: the fins can take the vehicle only to "
            f"{depth_m - short_m:.0f} m. Change the depth, the speed or the length of cable."
        )
    cable = towed(brentq(too_high_m, 0.0, side * most_rad, xtol=1e-7))
    body.move_to(cable.shape_m[0].tolist())
    return cable


def _into_flow(scenario: Scenario, flow_mps: Vector) -> float:
    east, north, _ = flow_mps
    flowing = math.hypot(east, north) > 1e-6
    return math.atan2(north, east) if flowing else scenario.plant.start.yaw_rad


def loaded(model: TetherModel, top_m: Vector, way_mps: Vector, pull_n: Vector) -> Tether:
    """The cable in steady tow, when it pulls the body on its far end with `pull_n`."""
    load_n = subtract(ZERO, pull_n)
    return Tether(
        model.cable,
        top_m,
        water=model.water,
        solver=model.solver,
        tow_mps=way_mps,
        end_force_n=load_n,
    )


def _trim(
    body: TetheredBody, z_m: float, yaw_rad: float, way_mps: Vector, sea_force_n: Vector
) -> Vector:
    """Roll and pitch a body until it hangs still from its tow point, and give the pull on it."""
    inertia = body.model.translation[0][3:]

    def imbalance(tilt_rad: Sequence[float]) -> list[float]:
        body.place((0.0, 0.0, z_m), (*map(float, tilt_rad), yaw_rad), way_mps)
        roll, pitch, _ = body.balance(sea_force_n)[1]
        return [roll / inertia[0], pitch / inertia[1]]

    imbalance(least_squares(imbalance, [0.0, 0.0], bounds=(-1.5, 1.5)).x)
    return body.balance(sea_force_n)[0]
