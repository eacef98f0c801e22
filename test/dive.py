"""The whole stack in simulated time, with a hand on everything: requests, sticks, cables, nodes."""

import math
from collections import defaultdict, deque

from moonpool import topics
from moonpool.block import Block
from moonpool.config.loading import changed
from moonpool.frames import angles, compass_from_yaw
from moonpool.messages.supervision import status_report
from moonpool.runtime.dispatcher import Dispatcher
from moonpool.runtime.run_loop import START_NS
from moonpool.runtime.wiring import wiring
from moonpool.scenarios import load_scenario
from moonpool.signals import Flag, Health, Joystick, Level, Request, to_ns, to_s

QUICK = {
    "mission": {"arm": "disarmed", "waypoints": []},
    "plant.current_mps": [0, 0, 0],
    "vehicle.sensors.fix": {"rate_hz": 2, "noise_m": 0.02},
    "site.net": None,
    "devices.modem": None,
}
"""Makes bluerov2-hold find itself at once, and wait to be armed."""
_STICKS = {"yaw": 0, "heave": 1, "sway": 3, "surge": 4}


def joystick(dead_man=True, **sticks):
    """A gamepad whose triggers, as on real ones, rest at full."""
    axes = [0.0, 0.0, 1.0, 0.0, 0.0, 1.0]
    for axis, value in sticks.items():
        axes[_STICKS[axis]] = value
    return Joystick(0, tuple(axes), (0, 0, 0, 0, int(dead_man)))


class Dive:
    """In hil, drivers and emulators exchange their bytes directly."""

    def __init__(self, overrides=None, name="bluerov2-hold", mode="sim", base=QUICK):
        self.scenario = load_scenario(name, {**base, **(overrides or {})})
        self.start_ns = self.now_ns = START_NS
        self.log = defaultdict(list)
        self.joy, self.watching = None, False
        self._plugged, self._on_the_wire = set(), deque()
        self._dispatcher = Dispatcher(wiring(self.scenario, mode), self._publish)
        self._dispatcher.start(self.now_ns)
        for device in self.scenario.devices if mode == "hil" else ():
            self.plug(device, True)

    @property
    def time_s(self):
        return to_s(self.now_ns - START_NS)

    @property
    def mode(self):
        return self.log[topics.STATUS][-1].mode.value

    @property
    def status(self):
        return dict(status_report(self.log[topics.STATUS][-1]).details)

    @property
    def position(self):
        return self.log[topics.TRUTH][-1].position_m

    @property
    def depth(self):
        return -self.position[2]

    @property
    def heading(self):
        return compass_from_yaw(angles(self.log[topics.TRUTH][-1].orientation)[2])

    @property
    def thrusting(self):
        """Judged at the emulated thruster, where there is one."""
        return any((self.log[topics.sea(topics.THRUST)] or self.log[topics.THRUST])[-1].throttle)

    def since(self, topic, time_s):
        return [s for s in self.log[topic] if s.stamp_ns >= START_NS + to_ns(time_s)]

    def run(self, seconds, until=lambda: False):
        """The seconds that passed before `until`, or infinity."""
        start_ns = self.now_ns
        for step in range(1, round(seconds / 0.05) + 1):
            end_ns = start_ns + step * to_ns(0.05)
            while (wake_ns := self._dispatcher.wake_ns) <= end_ns:
                self.now_ns = max(self.now_ns, wake_ns)
                self._dispatcher.tick(self.now_ns)
                self._carry()
            self.now_ns = end_ns
            if self.joy:
                self.send(topics.JOY, self.joy)
            if self.watching:
                self.send(topics.OPERATOR, Flag(True))
            self._dispatcher.take_steps()
            if until():
                return to_s(self.now_ns - start_ns)
        return math.inf

    def send(self, topic, signal):
        self._dispatcher.deliver(topic, signal, self.now_ns)
        self._carry()

    def ask(self, words, stamp_ns=0):
        """Why a request was refused, or nothing."""
        self.send(topics.REQUEST, Request(stamp_ns, "test", words))
        reply = self.log[topics.REPLY][-1]
        return "" if reply.accepted else reply.message

    def arm(self, mode="position", then_s=1.0):
        """As soon as that is allowed."""
        self.run(0.6)
        self.run(30, lambda: mode in self.status["ready"].split())
        assert self.ask(f"arm {mode}") == ""
        self.run(then_s)
        assert self.mode == mode, self.status
        return self

    def configure(self, changes):
        self.scenario = changed(self.scenario, changes)
        self._dispatcher.configure(self.scenario, changes, self.now_ns)

    def plug(self, device, plugged):
        (self._plugged.add if plugged else self._plugged.discard)(device)
        level, why = (Level.OK, "") if plugged else (Level.ERROR, "the device went away")
        self.send(topics.link(device), Health(self.now_ns, device, level, why))

    def freeze(self, *names):
        """Take blocks away. Gives the function that brings them back as they were."""
        blocks = self._dispatcher.blocks
        frozen = {name: blocks[name] for name in names}
        blocks.update({name: Block() for name in names})
        return lambda: blocks.update(frozen)

    def restart(self, name):
        """Replace a block by a new one, as the launcher would its node."""
        (part,) = (part for part in self._dispatcher.parts if part.name == name)
        block = self._dispatcher.blocks[name] = part.build()
        block.tick(self.now_ns)
        self.send(topics.HEALTH, Health(self.now_ns, part.node, Level.OK, topics.NODE_STARTED))

    def _publish(self, topic, signal, _):
        self.log[topic].append(signal)
        for device in self._plugged:
            if topic == topics.tx(device):
                self._on_the_wire.append((topics.sea(topic), signal))
            elif topic == topics.sea(topics.rx(device)):
                self._on_the_wire.append((topics.rx(device), signal))

    def _carry(self):
        while self._on_the_wire:
            self._dispatcher.deliver(*self._on_the_wire.popleft(), self.now_ns)
