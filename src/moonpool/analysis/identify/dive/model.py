"""A dive's thrust, motion and predicted measurements, for many trial parameters at once.

A state is position, roll, pitch and yaw, six body velocities through the water, and the unknown
loads on the six axes, as accelerations. Its first index is the component; then come the trial, and
the segment or the measurement.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from moonpool import topics
from moonpool.analysis.identify.dive.log import DiveLog
from moonpool.analysis.robust import Array
from moonpool.config.scenario import Scenario
from moonpool.config.vehicle import ThrusterModel, layout
from moonpool.frames import add, angles, cross, to_body, to_world
from moonpool.physics.body import Hydrodynamics
from moonpool.physics.thruster import Curve, dead_zone, spin_up, steady_force
from moonpool.signals import UNKNOWN, ZERO, Attitude, Depth, Fix, Ranges, Signal, Vector, Velocity

SEGMENT_S, STEPS, STATES = 1.0, 20, 18
STEP_S = SEGMENT_S / STEPS
MASS, DRAG, CURRENT = slice(0, 6), slice(6, 12), slice(12, 14)
RANGE_SCALE, RIGHTING, THRUSTERS, DELAY = 14, 15, slice(16, -1), -1
"""Places among the parameters. Mass and drag are logarithms of the scale on the file's values."""
_NUDGE = 0.02
_TRIAL_DEADBAND = 0.05
"""The unit of deadband, as a share of full thrust, for a thruster whose file gives it none."""
_CLOSEST_S = 0.04
"""A faster sensor is thinned: its errors are seldom independent, and the work is bounded."""
_ANGLES = ("roll", "pitch", "yaw")
_Scalar = tuple[str, int, float, float, Vector, Vector]
"""Kind, component, value, standard deviation, lever arm and beacon."""


def rotation_of(state: Any) -> Any:
    """The rows of the matrix that turns body vectors into world vectors."""
    (sr, sp, sy), (cr, cp, cy) = np.sin(state[3:6]), np.cos(state[3:6])
    return (
        (cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr),
        (sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr),
        (-sp, cp * sr, cp * cr),
    )


def deadband_n(model: ThrusterModel, scale: float) -> float:
    """The deadband at a scale. A thruster with no deadband or dead zone gains one above scale 1."""
    if model.deadband_n or any(dead_zone(model)):
        return scale * model.deadband_n
    return (scale - 1) * _TRIAL_DEADBAND * model.forward_n


class Thrusters:
    """The wrench of the logged commands. Each make has a deadband scale and a log rate scale."""

    def __init__(self, log: DiveLog, edges_s: Array) -> None:
        vehicle = log.scenario.vehicle
        self.makes = {t.model: vehicle.thruster_models[t.model] for t in vehicle.thrusters}
        self._make_of = [list(self.makes).index(t.model) for t in vehicle.thrusters]
        self._models, self._layout = vehicle.models, layout(vehicle.thrusters)
        self._edges_s = edges_s
        self._time_s = np.unique(np.round([*edges_s, *log.command_s, edges_s[0] - 1], 6))
        held = np.searchsorted(log.command_s, self._time_s[:-1] + 1e-6) - 1
        self._commands, self._held = log.throttle, np.maximum(held, 0)
        self._about = np.full((len(self.makes), 2), np.inf)

    def wrenches(self, constants: Array, delay_s: float) -> tuple[Array, Array]:
        """The mean wrench of each step, and its slope with each constant and with the delay."""
        if np.abs(constants - self._about).max() > _NUDGE:
            self._about = constants.copy()
            nudges = ((0, 0), (_NUDGE, 0), (0, _NUDGE))
            self._impulse, *nudged = (self._impulses(constants + nudge) for nudge in nudges)
            self._slopes = [
                (impulse - self._impulse) / _NUDGE * np.equal(self._make_of, make)
                for make in range(len(self.makes))
                for impulse in nudged
            ]
        impulse = self._impulse + np.tensordot((constants - self._about).ravel(), self._slopes, 1)
        later, sooner = (self._means(impulse, delay_s + shift) for shift in (0.01, -0.01))
        slopes = [self._means(slope, delay_s) for slope in self._slopes]
        return self._means(impulse, delay_s), np.array([*slopes, (later - sooner) / 0.02])

    def _means(self, impulse: Array, delay_s: float) -> Array:
        at_edges = [np.interp(self._edges_s - delay_s, self._time_s, one) for one in impulse.T]
        return np.asarray(self._layout @ (np.diff(at_edges) / np.diff(self._edges_s)))

    def _impulses(self, constants: Array) -> Array:
        """Each thruster's impulse, from the start until each time."""
        steps, columns = np.diff(self._time_s), []
        for model, make, throttles in zip(
            self._models, self._make_of, self._commands.T, strict=True
        ):
            scale, rate = float(constants[make, 0]), model.rate * float(np.exp(constants[make, 1]))
            curve = Curve(model, max(scale, 0.0))
            limits = deadband_n(model, scale), model.reverse_n, model.forward_n
            forces = [
                steady_force(curve.command(x), *limits) if x else 0.0 for x in throttles.tolist()
            ]
            spin, means = 0.0, []
            for command, dt in zip(self._held.tolist(), steps.tolist(), strict=True):
                spin, mean = spin_up(spin, forces[command], rate, dt)
                means.append(mean)
            columns.append(np.cumsum([0.0, *(means * steps)]))
        return np.transpose(columns)


class DiveModel:
    """The simulator's and the observer's equations of motion, vectorised over trials."""

    def __init__(self, log: DiveLog) -> None:
        self.log, self.segments = log, round(log.span_s / SEGMENT_S)
        self.time_s = STEP_S * np.arange(self.segments * STEPS + 1.0)
        self.thrusters = Thrusters(log, self.time_s)
        self._body = log.scenario.vehicle.body
        self.file = Hydrodynamics(self._body)
        self.rough = np.array([np.interp(self.time_s, log.rough_s, x) for x in log.rough.T])
        self.follow_regimes(self.rough[6:9, :-1])

    def prior(self) -> tuple[Array, Array]:
        """Each parameter's prior mean, from the files, and standard deviation, which is assumed."""
        water, makes = self.log.scenario.site.water, len(self.thrusters.makes)
        scale_sigma = water.sound_speed_sigma_mps / water.sound_speed_mps
        weight_n = 9.8 * self._body.mass_kg
        righting = weight_n * (0.5 * abs(self._body.buoyancy_centre_m[2]) + 0.005)
        sigma = [*[0.7] * 12, *[water.current_sigma_mps] * 2, scale_sigma, righting]
        mean = [*[0.0] * 14, 1.0, 0.0, *[1.0, 0.0] * makes, 0.0]
        return np.array(mean), np.maximum([*sigma, *[1.0, 0.7] * makes, 0.1], 1e-5)

    def follow_regimes(self, velocity: Array) -> None:
        """Take each step's hover or translation coefficients from a velocity through the water."""
        travel, found = ZERO, []
        for speeds in np.roll(velocity, -1, axis=1).T.tolist():  # at each step's end
            found.append(self.file.coefficients(travel))
            travel = self.file.travelled(travel, speeds, STEP_S)
        self._mass, self._drag = _by_segment(np.transpose(found, (1, 2, 0)))

    def wrenches(self, parameters: Array) -> Array:
        """Each trial's thrust wrench, linearised about the first trial's constants."""
        first, change = parameters[:, 0], parameters - parameters[:, :1]
        wrench, slopes = self.thrusters.wrenches(first[THRUSTERS].reshape(-1, 2), first[DELAY])
        nudged: Array = np.einsum("pt,pas->ats", change[THRUSTERS.start :], slopes)
        return wrench[:, None] + nudged

    def integrate(self, starts: Array, parameters: Array) -> Array:
        """The twelve moving states at each step of each segment, by the midpoint rule."""
        wrench, trial = _by_segment(self.wrenches(parameters)), parameters[..., None]
        heavier, draggier = np.exp(trial[MASS]), np.exp(trial[DRAG])
        water: Any = Hydrodynamics(self._body)
        water.linear = np.reshape(water.linear, (6, 1, 1)) * draggier
        loads = starts[12:] * np.reshape(self.file.hover[0], (6, 1, 1))
        path = np.empty((STEPS + 1, 12, *starts.shape[1:]))
        path[0] = starts[:12]
        for step in range(STEPS):
            mass = heavier * self._mass[:, None, :, step]
            drag = draggier * self._drag[:, None, :, step]
            acting = water, mass, drag, wrench[..., step], loads, trial
            middle = path[step] + STEP_S / 2 * _slope(path[step], *acting)
            path[step + 1] = path[step] + STEP_S * _slope(middle, *acting)
        return path


def _by_segment(steps: Array) -> Array:
    return steps.reshape(*steps.shape[:-1], -1, STEPS)


def _slope(x: Any, water: Any, mass: Any, drag: Any, wrench: Any, loads: Any, trial: Any) -> Array:
    turn = rotation_of(x)
    up_x, up_y, up_z = turn[2]
    p, q, r = x[9:]
    force = np.array(water.forces(mass, drag, x[6:], turn[2], -1.0)) + wrench
    force[:3] += to_body(turn, loads[:3])
    force[3:] += loads[3:]
    force[3] -= trial[RIGHTING] * up_y
    force[4] += trial[RIGHTING] * up_x
    level = np.maximum(up_y**2 + up_z**2, 1e-3)
    yaw_rate = (q * up_y + r * up_z) / level
    slope: Array = np.empty_like(x)
    slope[:3] = to_world(turn, x[6:9])
    slope[:2] += trial[CURRENT]
    slope[3:6] = p - up_x * yaw_rate, (q * up_z - r * up_y) / np.sqrt(level), yaw_rate
    # Dividing by more than the mass keeps a step stable where a light vehicle has much drag.
    damping = STEP_S * (water.linear + 2 * drag * np.abs(x[6:]))
    slope[6:] = force / np.maximum(mass, damping / 1.8)
    return slope


@dataclass(frozen=True)
class Channel:
    """Scalars of one kind (`range`, `position`, `angle` or `velocity`), in order of time."""

    kind: str
    component: int
    time_s: Array
    value: Array
    sigma: Array
    lever_m: Array
    beacon_m: Array

    @property
    def label(self) -> tuple[str, str]:
        return {
            "range": ("ranges", "m"),
            "position": ("xyz"[self.component], "m"),
            "angle": (_ANGLES[self.component], "rad"),
            "velocity": (f"{'uvw'[self.component]} velocity", "m/s"),
        }[self.kind]

    @property
    def segment(self) -> Any:
        return (self.time_s / STEP_S).astype(int) // STEPS

    def residual(self, path: Array, parameters: Array) -> Array:
        """Measured less predicted, for each trial."""
        whole, share = np.divmod(self.time_s / STEP_S, 1.0)
        segment, step = np.divmod(whole.astype(int), STEPS)
        before, after = (path[step + ahead, :, :, segment] for ahead in (0, 1))
        x: Any = np.moveaxis(before + share[:, None, None] * (after - before), 0, -1)
        if self.kind == "angle":
            return np.asarray((self.value - x[3 + self.component] + math.pi) % math.tau - math.pi)
        return np.asarray(self.value - self._predicted(x, parameters[..., None]))

    def _predicted(self, x: Any, trial: Any) -> Any:
        turn, lever = rotation_of(x), list(self.lever_m.T)
        if self.kind == "velocity":
            current = to_body(turn, (*trial[CURRENT], 0.0))
            return add(add(x[6:9], current), cross(x[9:], lever))[self.component]
        point = x[:3] + to_world(turn, lever)
        if self.kind == "position":
            return point[self.component]
        return trial[RANGE_SCALE] * np.linalg.norm(point - self.beacon_m.T[:, None], axis=0)


def channels(log: DiveLog) -> list[Channel]:
    """The measurements of the vehicle's sensors, as one channel for each kind and component."""
    rows = defaultdict(list)
    last_s: dict[str, float] = {}
    for time_s, topic, signal in log.measurements:
        if topic != topics.RANGES and time_s - last_s.get(topic, -1.0) < _CLOSEST_S:
            continue
        last_s[topic] = time_s
        for kind, component, value, sigma, lever, beacon in _scalars(topic, signal, log.scenario):
            if math.isfinite(value) and 0 < sigma**2 < UNKNOWN:
                rows[kind, component].append((time_s, value, sigma, lever, beacon))
    return [Channel(*key, *map(np.array, zip(*found, strict=True))) for key, found in rows.items()]


def _scalars(topic: str, signal: Signal, scenario: Scenario) -> Iterator[_Scalar]:
    fitted, net = scenario.vehicle.sensors, scenario.site.net
    levers = {head.name: head.position_m for head in fitted.transponders}
    if isinstance(signal, Ranges):
        lever = levers.get(signal.transponder or next(iter(levers), ""))
        heard = dict(zip(signal.beacons, signal.ranges_m, strict=True))
        for beacon in net.beacons if net else ():
            if net and lever and heard.get(beacon.id, 0.0) > 0:
                yield "range", 0, heard[beacon.id], net.noise_m, lever, beacon.position_m
    elif sensor := getattr(fitted, topic):
        yield from _direct(topic, signal, sensor, levers, fitted.depth is not None)


def _direct(
    topic: str, signal: Signal, sensor: Any, levers: dict[str, Vector], has_depth: bool
) -> Iterator[_Scalar]:
    def sigma(variance: float, stated: float) -> float:
        return math.sqrt(variance) if variance > 0 else stated

    if isinstance(signal, Depth):
        yield "position", 2, signal.z_m, sensor.noise_m, sensor.position_m, ZERO
    elif isinstance(signal, Fix) and signal.transponder in ("", "base_link", *levers):
        lever = levers.get(signal.transponder, sensor.position_m)
        for i in range(2 if has_depth else 3):
            noise = sigma(signal.covariance[4 * i], sensor.noise_m)
            yield "position", i, signal.position_m[i], noise, lever, ZERO
    elif isinstance(signal, Attitude) and math.hypot(*signal.orientation) > 0.5:
        measured = angles(signal.orientation)
        for i in range(3) if topic == topics.ATTITUDE else (2,):
            noise = sigma(signal.variance[i], math.radians(sensor.noise_deg))
            yield "angle", i, measured[i], noise, ZERO, ZERO
    elif isinstance(signal, Velocity):
        for i, speed in enumerate(signal.velocity_mps):
            noise = sigma(signal.variance[i], sensor.noise_mps)
            yield "velocity", i, speed, noise, sensor.position_m, ZERO
