"""ArduSub's driver joined to its emulator in simulated time, with a stack played by hand."""

import math
from collections import defaultdict, deque
from functools import cache

from moonpool import topics
from moonpool.config.loading import changed, read_scenario
from moonpool.devices import component
from moonpool.devices.ardusub import codec
from moonpool.frames import quaternion
from moonpool.signals import Attitude, Bytes, Depth, Drive, Health, Level, Thrust, to_ns, to_s

START_NS = 1_700_000_000 * 10**9
NAME = "autopilot"
AHEAD = (0.3, 0.3, -0.3, -0.3, 0.0, 0.0, 0.0, 0.0)
TX, RX = topics.tx(NAME), topics.rx(NAME)


@cache
def stock(vehicle="bluerov2-heavy-ardusub"):
    return read_scenario(None, {"vehicle": vehicle})


class Link:
    """`settings` are the device's, with `__` for a dot. `up` and `down` are the link's two ways."""

    def __init__(self, scenario=None, **settings):
        own = {f"devices.{NAME}.{k.replace('__', '.')}": v for k, v in settings.items()}
        self.scenario = scenario = changed(scenario or stock(), own)
        files = NAME, scenario.devices, scenario.vehicle, scenario.site
        self.driver, self.emulator = component.driver(*files), component.emulator(*files)
        self.now_ns, self.log = START_NS, defaultdict(list)
        self.up = self.down = self.commanding = True
        self.armed, self.throttles, self.depth_m, self.delay_s = False, AHEAD, 3.0, 0.0
        self._steps, self._on_the_way = 0, deque()
        self._emit(self.emulator.tick(self.now_ns) + self.driver.tick(self.now_ns))
        self.give(topics.link(NAME), Health(0, NAME, Level.OK, ""))

    @property
    def time_s(self):
        return to_s(self.now_ns - START_NS)

    @property
    def firmware(self):
        return self.emulator.firmware

    @property
    def thrusting(self):
        return any(self.last(topics.sea(topics.THRUST)).throttle)

    @property
    def health(self):
        return self.report(NAME)

    @property
    def advice(self):
        return getattr(self.report(f"{NAME} advice"), "message", "")

    def report(self, name):
        return next((h for _, h in reversed(self.log[topics.HEALTH]) if h.name == name), None)

    def last(self, topic):
        return self.log[topic][-1][1]

    def messages(self, name, topic=TX, since_s=0.0):
        """The time and fields of each message of a kind, from the driver or to it."""
        reader = codec.Reader({name})
        heard = ((at_s, m) for at_s, sent in self.log[topic] for m in reader.feed(sent.data))
        return [(at_s, message.fields) for at_s, message in heard if at_s >= since_s]

    def overrides(self, since_s=0.0):
        sent = self.messages("RC_CHANNELS_OVERRIDE", since_s=since_s)
        return [(at_s, codec.numbered(fields, "chan", 6)) for at_s, fields in sent]

    def give(self, topic, signal):
        self._emit(self.driver.handle(topic, signal, self.now_ns))

    def sense(self, signal):
        self._emit(self.emulator.handle("sea", signal, self.now_ns))

    def inject(self, data):
        """From another station, to the autopilot alone."""
        self._emit(self.emulator.handle(topics.sea(TX), Bytes(data), self.now_ns))

    def stop(self):
        self._emit(self.driver.stop(self.now_ns))
        self.up = False

    def ready(self):
        assert self.run(6, lambda: self.health.level is Level.OK) < 6, self.health.message
        return self

    def fly(self):
        self.ready().armed = True
        assert self.run(2, lambda: self.thrusting) < 2, self.health.message
        self.run(0.2)
        return self

    def run(self, seconds, until=lambda: False):
        """The seconds that passed before `until`, or infinity."""
        for step in range(1, round(seconds * 100) + 1):
            end_ns = self.now_ns + to_ns(0.01)
            while (
                block := min(self.driver, self.emulator, key=lambda b: b.wake_ns)
            ).wake_ns <= end_ns:
                self.now_ns = max(self.now_ns, block.wake_ns)
                self._emit(block.tick(self.now_ns))
            self.now_ns = end_ns
            self._play()
            if until():
                return step / 100
        return math.inf

    def _play(self):
        self._steps += 1
        while self._on_the_way and self._on_the_way[0][0] <= self.now_ns:
            self.give(RX, self._on_the_way.popleft()[1])
        if self._steps % 4 == 0:
            self.sense(Attitude(self.now_ns, quaternion(0.1, 0.2, 0.3), rate_rad_s=(0.4, 0.5, 0.6)))
        if self._steps % 10 == 0 and self.depth_m is not None:
            self.sense(Depth(self.now_ns, -self.depth_m))
        if self._steps % 10 == 3 and self.commanding:
            names = self.scenario.vehicle.thruster_names
            throttles = tuple(t * self.armed for t in self.throttles[: len(names)])
            self.give(topics.THRUST, Thrust(self.now_ns, names, throttles, throttles))
            state = topics.DRIVE_ARMED if self.armed else topics.DRIVE_READY
            self.give(topics.DRIVE, Drive(self.now_ns, state))

    def _emit(self, outputs):
        for topic, signal in outputs:
            self.log[topic].append((self.time_s, signal))
            if topic == TX and self.up:
                self.inject(signal.data)
            elif topic == topics.sea(RX) and self.down and self.delay_s:
                self._on_the_way.append((self.now_ns + to_ns(self.delay_s), signal))
            elif topic == topics.sea(RX) and self.down:
                self.give(RX, signal)
