"""The plant with a tether: it also takes the ship's and the winch's commands, and reports them."""

import math
from collections.abc import Collection
from itertools import pairwise

from moonpool import topics
from moonpool.block import Outputs
from moonpool.config import tow
from moonpool.config.plant import Acoustics
from moonpool.config.scenario import Scenario
from moonpool.config.vehicle import Vehicle
from moonpool.frames import add
from moonpool.plant.block import Mounted, Plant, mounted
from moonpool.plant.tethered.drone import Drone
from moonpool.plant.tethered.motion import TetheredMotion, vector
from moonpool.sensors.component import Instrument, Noise, Sea
from moonpool.sensors.fix import acoustic_fix
from moonpool.signals import Fix, Health, Level, Pose, Shape, Signal, State, Values, to_ns, to_s

SHIP_COMMAND_LIFE_S = 5.0
"""A set-point that is older than this when it arrives is ignored. Assumed."""
_FARTHEST_M = 1e7
_DRONE_FINS = topics.drone(topics.FINS)
_LEVEL = (0.0, 0.0, 0.0, 1.0)


class TetheredPlant(Plant):
    """A command with a stamp of zero is taken as made now."""

    def __init__(
        self,
        scenario: Scenario,
        tether: tow.Tether,
        emulated: Collection[str] = (),
        pinged: bool = False,
    ) -> None:
        self._rig = rig = TetheredMotion(scenario)
        extra = [_ship_sensor(scenario, rig), _winch_sensor(scenario, rig)]
        extra += [_node_sensor(scenario, tether.node, rig)] if tether.node else []
        if scenario.drone and rig.drone:
            extra += _drone_sensors(scenario, scenario.drone, rig.drone)
        super().__init__(scenario, emulated, pinged, rig, extra)
        self._node = tether.node
        self._shape_period_ns, self._shape_due_ns = to_ns(scenario.plant.shape_period_s), 0
        self._warned: dict[str, str] = {}
        self._end_ns = to_ns(scenario.duration_s) - self._truth_period_ns

    def handle(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        age_s = to_s(now_ns - (signal.stamp_ns or now_ns))
        if isinstance(signal, Pose):
            east, north, _ = signal.position_m
            if abs(age_s) < SHIP_COMMAND_LIFE_S and math.hypot(east, north) < _FARTHEST_M:
                self._advance(now_ns)
                self._rig.ship.steer(east, north)
        elif isinstance(signal, Values) and topic == topics.WINCH_COMMAND:
            self._advance(now_ns)
            self._rig.winch.command(signal.as_dict().get("rate_mps", 0.0), age_s)
        elif isinstance(signal, Values) and topic == _DRONE_FINS and self._rig.drone:
            self._advance(now_ns)
            self._rig.drone.servos.command(signal, age_s)
        return super().handle(topic, signal, now_ns)

    def _truth(self, state: State) -> Outputs:
        now_ns, elapsed_ns = state.stamp_ns, self._elapsed_ns(state.stamp_ns)
        outputs: Outputs = [(topics.TETHER_TRUTH, Values.of(now_ns, self._true_values()))]
        last = 0 < elapsed_ns - self._end_ns <= self._truth_period_ns
        if elapsed_ns >= self._shape_due_ns or last:
            self._shape_due_ns = elapsed_ns + self._shape_period_ns
            outputs += self._profile(now_ns) + self._warnings(now_ns)
        return outputs + super()._truth(state)

    def _true_values(self) -> dict[str, float]:
        rig = self._rig
        values = dict(zip(("ship_x_m", "ship_y_m", "ship_z_m"), rig.tug.position_m, strict=True))
        values["tether_length_m"] = rig.cable.length_m
        values["top_tension_n"] = rig.cable.top_tension_n
        values["tether_force_n"] = math.hypot(*rig.body.pull_n)
        if rig.drone:
            values["depressive_force_n"] = rig.body.pull_n[2]
            values.update(rig.drone.values(vector(rig.cable.top_force_n)))
        if self._node:
            node_m = vector(rig.cable.at(self._node.from_end_m)[0])
            values.update(zip(("node_x_m", "node_y_m", "node_z_m"), node_m, strict=True))
        return values

    def _profile(self, now_ns: int) -> Outputs:
        cable = self._rig.cable
        middles = tuple(f"{(a + b) / 2:.6g}" for a, b in pairwise(cable.arcs_m.tolist()))
        return [
            (topics.TETHER_SHAPE, Shape(now_ns, tuple(map(tuple, cable.shape_m.tolist())))),
            (topics.TETHER_TENSIONS, Values(now_ns, middles, tuple(cable.tensions_n.tolist()))),
        ]

    def _warnings(self, now_ns: int) -> Outputs:
        before, self._warned = self._warned, self._rig.watch.warnings()
        return [
            (topics.TETHER_WARNING, Health(now_ns, kind, Level.WARN, text))
            for kind, text in self._warned.items()
            if before.get(kind) != text
        ]


def _drone_sensors(scenario: Scenario, vehicle: Vehicle, drone: Drone) -> list[Mounted]:
    """A drone's fixes come from satellites, so they have no acoustic faults."""

    def on_drone(sensor: Instrument) -> Instrument:
        return Instrument(sensor.period_s, lambda at: sensor.read(drone.body.state(at.stamp_ns)))

    air = Sea(scenario.site.model_copy(update={"net": None}), Acoustics(), Noise(0))
    return [
        Mounted(topics.drone(name), topics.drone(topic), on_drone(sensor))
        for name, topic, sensor in mounted(vehicle.sensors, air, f"{scenario.seed} drone ")
    ]


def _ship_sensor(scenario: Scenario, rig: TetheredMotion) -> Mounted:
    ship, noise = scenario.ship, Noise(f"{scenario.seed} ship")

    def read(state: State) -> State:
        error = [noise.gauss(0, s) for s in (ship.noise_m, ship.noise_m, ship.heave_noise_m)]
        velocity = add(rig.tug.velocity_mps, noise.vector(ship.noise_mps))
        return State(state.stamp_ns, add(rig.tug.position_m, error), _LEVEL, velocity)

    return Mounted("ship", topics.SHIP_STATE, Instrument(1 / ship.rate_hz, read))


def _winch_sensor(scenario: Scenario, rig: TetheredMotion) -> Mounted:
    winch, noise = scenario.winch, Noise(f"{scenario.seed} winch")

    def read(state: State) -> Values:
        values = {
            "length_m": noise.gauss(rig.winch.length_m, winch.noise_m),
            "rate_mps": noise.gauss(rig.winch.rate_mps, winch.noise_mps),
            "tension_n": noise.gauss(rig.cable.top_tension_n, winch.noise_n),
        }
        return Values.of(state.stamp_ns, values)

    return Mounted("winch", topics.WINCH_STATE, Instrument(1 / winch.rate_hz, read))


def _node_sensor(scenario: Scenario, node: tow.ControlNode, rig: TetheredMotion) -> Mounted:
    faults, noise = scenario.plant.acoustics, Noise(f"{scenario.seed} node")
    v = node.noise_m**2
    covariance = v, 0.0, 0.0, 0.0, v, 0.0, 0.0, 0.0, v

    def read(state: State) -> Fix | None:
        point = vector(rig.cable.at(node.from_end_m)[0])
        position = acoustic_fix(point, rig.tug.position_m, node.noise_m, faults, noise)
        if position is None or node.from_end_m > rig.cable.length_m:  # it is on the drum
            return None
        return Fix(state.stamp_ns, topics.NODE, position, covariance)

    sea = Sea(scenario.site, faults, Noise(f"{scenario.seed} node timing"))
    return Mounted(topics.NODE, topics.FIX, Instrument(node.period_s, read, sea.acoustic_delay_s))
