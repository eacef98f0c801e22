"""A vehicle and site for every device, and a driver joined to its emulator in simulated time."""

import math
import queue
import threading
import time
from collections import deque
from contextlib import contextmanager

from moonpool import topics
from moonpool.config.devices import Device, check_devices
from moonpool.config.schema import Name, Settings, validate
from moonpool.config.site import Site
from moonpool.config.vehicle import Vehicle
from moonpool.devices import component as table
from moonpool.devices.links.terminal import Terminal
from moonpool.signals import Bytes, Health, Level, Ranges, Thrust, to_ns, to_s

START_NS = 1_700_000_000 * 10**9
THRUSTERS = ("port", "starboard", "lift")
VEHICLE = Vehicle.model_validate(
    {
        "name": "test",
        "body": {
            "mass_kg": 10,
            "inertia_kg_m2": [1, 1, 1],
            "added_mass": [1] * 6,
            "quadratic_drag": [1] * 6,
        },
        "thruster_models": {"t": {"forward_n": 40, "reverse_n": 30, "rate": 5}},
        "thrusters": [
            {"name": name, "model": "t", "position_m": [0, 0, 0], "direction": [1, 0, 0]}
            for name in THRUSTERS
        ],
        "sensors": {
            "transponders": [{"name": "fore"}, {"name": "aft", "position_m": [-1, 0, 0]}],
            "fix": {"rate_hz": 1, "noise_m": 0.5},
            "depth": {"rate_hz": 8, "noise_m": 0.01},
            "heading": {"rate_hz": 5, "noise_deg": 0.5},
            "velocity": {"rate_hz": 5, "noise_mps": 0.01},
            "attitude": {"rate_hz": 10, "noise_deg": 0.5},
            "altitude": {"rate_hz": 5, "noise_m": 0.02},
        },
    }
)
MAESTRO = {"kind": "maestro", "channels": {"port": 2, "starboard": 3, "lift": 5}, "ready_s": 0.2}
VESC = {"kind": "vesc", "channels": {"port": "local", "starboard": 7, "lift": 9}}


class File(Settings):
    devices: dict[Name, Device]


def site(origin=(59.4, 10.5), **net):
    beacons = [{"id": address, "position_m": [0, 0, 0]} for address in (7, 12, 200)]
    return Site.model_validate(
        {
            "name": "test",
            "net": {"beacons": beacons, "period_s": 1.0, "noise_m": 0.1} | net,
            "origin": origin and {"latitude_deg": origin[0], "longitude_deg": origin[1]},
        }
    )


def devices(**entries):
    entries = {name: {"port": f"/dev/{name}"} | entry for name, entry in entries.items()}
    return validate(File, {"devices": entries}, "vehicle.yaml").devices


def thrust(*throttle):
    return Thrust(0, THRUSTERS, (0.0,) * 3, tuple(map(float, throttle)))


class Rig:
    """Device `d` and any others, wired only by the topics that the table declares."""

    def __init__(self, entry, where=None, emulated=True, far_end=None, **others):
        where = where or site()
        fitted = devices(d=entry, **others)
        check_devices(fitted, VEHICLE, where)
        self.blocks = [
            (table.driver(name, fitted, VEHICLE, where), table.driver_topics(name, fitted))
            for name in fitted
        ]
        self.driver = self.blocks[0][0]
        fitted = devices(d=far_end or entry, **others)
        self.blocks += [
            (table.emulator(name, fitted, VEHICLE, where), table.emulator_topics(name, fitted))
            for name in (fitted if emulated else ())
        ]
        self.now_ns, self.log, self.cut = START_NS, [], False
        self.range_m = lambda beacon, time_s: math.nan
        for block, _ in self.blocks:
            self._deliver(block.tick(self.now_ns))
        for name in fitted:
            self.link(name=name)

    @property
    def time_s(self):
        return to_s(self.now_ns - START_NS)

    @property
    def health(self):
        return [h for h in self.on(topics.HEALTH) if h.name == "d"][-1]

    @property
    def throttle(self):
        return self.on(topics.sea(topics.THRUST))[-1].throttle

    def on(self, topic):
        return [signal for _, logged, signal in self.log if logged == topic]

    def times(self, topic):
        return [time_s for time_s, logged, _ in self.log if logged == topic]

    def written(self):
        return [signal.data for signal in self.on(topics.tx("d"))]

    def link(self, reason="", name="d"):
        self.give(topics.link(name), Health(0, name, Level.ERROR if reason else Level.OK, reason))

    def hear(self, data, name="d"):
        self.give(topics.rx(name), Bytes(data))

    def give(self, topic, signal):
        self._deliver([(topic, signal)])

    def run(self, seconds):
        end_ns = self.now_ns + to_ns(seconds)
        while True:
            block, wiring = min(self.blocks, key=lambda pair: pair[0].wake_ns or math.inf)
            if block.wake_ns is None or block.wake_ns > end_ns:
                break
            assert block.wake_ns >= self.now_ns
            self.now_ns = block.wake_ns
            outputs = block.tick(self.now_ns)
            assert block.wake_ns is None or block.wake_ns > self.now_ns
            assert {topic for topic, _ in outputs} <= set(wiring.outputs)
            self._deliver(outputs)
        self.now_ns = end_ns

    def fly(self, command, seconds):
        for _ in range(round(seconds * 8)):
            self.give(topics.THRUST, command)
            self.run(0.125)

    def _deliver(self, outputs):
        pending = deque(outputs)
        while pending:
            topic, signal = pending.popleft()
            self.log.append((self.time_s, topic, signal))
            pending += self._across(topic, signal)
            for block, wiring in self.blocks:
                if topic in wiring.inputs:
                    answers = block.handle(topic, signal, self.now_ns)
                    assert {name for name, _ in answers} <= set(wiring.outputs)
                    pending += answers

    def _across(self, topic, signal):
        if topic == topics.PING:
            ranges_m = tuple(self.range_m(beacon, self.time_s) for beacon in signal.beacons)
            answer = Ranges(self.now_ns, signal.transponder, signal.beacons, ranges_m)
            return [(topics.sea(topics.RANGES), answer)]
        if not self.cut and topic.startswith("serial/") and topic.endswith("/tx"):
            return [(topics.sea(topic), signal)]
        if not self.cut and topic.startswith("sea/serial/") and topic.endswith("/rx"):
            return [(topic.removeprefix("sea/"), signal)]
        return []


def until(condition, seconds=5.0):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.005)


@contextmanager
def emulated(fitted, where, measure=None):
    """Run `d`'s emulator on a pseudo-terminal in real time. Yields the throttles that it drives."""
    block = table.emulator("d", fitted, VEHICLE, where)
    inbox, throttles, done = queue.SimpleQueue(), [], threading.Event()
    terminal = Terminal(
        fitted["d"].port, lambda data: inbox.put((topics.sea(topics.tx("d")), Bytes(data)))
    )

    def serve():
        next_ns = 0
        while not (done.is_set() and inbox.empty()):
            if measure and time.monotonic_ns() > next_ns:
                next_ns = time.monotonic_ns() + to_ns(0.1)
                inbox.put(measure(time.monotonic_ns()))
            try:
                outputs = block.handle(*inbox.get(timeout=0.004), time.monotonic_ns())
            except queue.Empty:
                outputs = block.tick(time.monotonic_ns())
            for _, signal in outputs:
                if isinstance(signal, Bytes):
                    terminal.write(signal.data)
                elif isinstance(signal, Thrust):
                    throttles.append(signal.throttle)
                else:
                    answer = Ranges(signal.stamp_ns, "fore", signal.beacons, (15.0,))
                    inbox.put((topics.sea(topics.RANGES), answer))

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    try:
        yield throttles
    finally:
        terminal.close()
        done.set()
        thread.join()
