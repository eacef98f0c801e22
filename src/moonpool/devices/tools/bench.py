"""Try devices on their real ports, with the stack stopped."""

import math
import queue
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from signal import SIGHUP, SIGTERM
from signal import signal as set_handler
from time import monotonic, monotonic_ns, sleep

from moonpool import frames, signals, topics
from moonpool.block import Outputs
from moonpool.config.devices import Board, Serial
from moonpool.config.site import Site
from moonpool.config.vehicle import Vehicle
from moonpool.devices.base.driver import Driver
from moonpool.devices.component import Device, driver, driver_topics, measured_topics
from moonpool.devices.links.port import Port
from moonpool.errors import InputError, RunError
from moonpool.signals import Bytes, Health, Level, Ranges, Signal, Thrust, to_ns, to_s

MOST_THROTTLE = 0.3
LONGEST_PULSE_S = 3.0
_STEP_S = 0.05
_OPEN_S = 6.0
"""Longer than pyserial waits for a serial server."""
_ANSWER_S = 2.0


@dataclass(frozen=True)
class Finding:
    """The result of a trial, in words for the user."""

    ok: bool
    message: str
    measurements: tuple[Signal, ...] = ()


@contextmanager
def _unwinding_on_signals() -> Iterator[None]:
    """Let SIGTERM and a closed terminal run the clean-up, as Ctrl-C does."""

    def leave(number: int, _: object) -> None:
        raise SystemExit(128 + number)

    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (SIGTERM, SIGHUP):
                stack.callback(set_handler, number, set_handler(number, leave))
        yield


class _Bench:
    """One driver on its ports, in real time."""

    def __init__(
        self, name: str, devices: Mapping[str, Serial], vehicle: Vehicle, site: Site
    ) -> None:
        self.health = Health(0, name, Level.STALE, "")
        self.measurements: list[Signal] = []
        self.has_tried_port = False
        self._name, self._devices = name, devices
        self._driver = driver(name, devices, vehicle, site)
        self._inputs = driver_topics(name, devices).inputs
        self._events: queue.SimpleQueue[tuple[str, Signal]] = queue.SimpleQueue()
        self._ports: dict[str, Port] = {}

    @contextmanager
    def opened(self) -> Iterator["_Bench"]:
        """Open the ports. On any exit the driver is stopped first, so a board gets neutral."""
        self._emit(self._driver.tick(monotonic_ns()))
        with _unwinding_on_signals(), ExitStack() as stack:
            for name in (self._name, *self._devices[self._name].also_reads()):
                callbacks = partial(self._on_bytes, name), partial(self._on_link, name)
                device = self._devices[name]
                port = Port(device.port, device.baud, *callbacks, device.wakes_with_break)
                self._ports[name] = stack.enter_context(closing(port))
            try:
                self.run(_OPEN_S, lambda: self.has_tried_port)
                yield self
            finally:
                self._emit(self._driver.stop(monotonic_ns()))

    def run(self, seconds: float, done: Callable[[], bool] = lambda: False) -> None:
        """Serve the driver for a time, or until `done`."""
        end_ns = monotonic_ns() + to_ns(seconds)
        while not done() and monotonic_ns() < end_ns:
            wake_ns = min(self._driver.wake_ns or end_ns, end_ns)
            try:
                topic, signal = self._events.get(timeout=max(0, to_s(wake_ns - monotonic_ns())))
            except queue.Empty:
                self._emit(self._driver.tick(monotonic_ns()))
                continue
            self.has_tried_port |= topic == topics.link(self._name)
            if topic in self._inputs:
                self._emit(self._driver.handle(topic, signal, monotonic_ns()))

    def command(self, throttles: Mapping[str, float]) -> None:
        """Give a board one command."""
        forces = (0.0,) * len(throttles)
        thrust = Thrust(monotonic_ns(), tuple(throttles), forces, tuple(throttles.values()))
        self._emit(self._driver.handle(topics.THRUST, thrust, thrust.stamp_ns))

    def await_board(self) -> None:
        """Run until the board is ready, or has failed."""
        ready_s = self._driver.ready_s if isinstance(self._driver, Driver) else 0.0
        self.run(ready_s + _ANSWER_S, lambda: self.health.level in (Level.OK, Level.ERROR))

    def _on_bytes(self, name: str, data: bytes) -> None:
        self._events.put((topics.rx(name), Bytes(data)))

    def _on_link(self, name: str, is_open: bool, reason: str) -> None:
        health = Health(monotonic_ns(), name, Level.OK if is_open else Level.ERROR, reason)
        self._events.put((topics.link(name), health))

    def _emit(self, outputs: Outputs) -> None:
        for _, signal in outputs:
            if isinstance(signal, Bytes):
                if self._name in self._ports:
                    self._ports[self._name].write(signal.data)
            elif isinstance(signal, Health):
                self.health = signal if signal.name == self._name else self.health
            else:
                self.measurements.append(signal)


def listen(
    name: str, devices: Mapping[str, Serial], vehicle: Vehicle, site: Site, seconds: float = 5.0
) -> Finding:
    """Run a device's driver and say what it gives. A modem pings; a board gets only neutral."""
    is_board, measures = isinstance(devices[name], Board), measured_topics(devices[name])
    with _Bench(name, devices, vehicle, site).opened() as bench:
        if is_board:
            bench.await_board()
        if (measures or not is_board) and bench.health.level != Level.ERROR:
            bench.run(seconds)
    heard, details = bench.measurements, dict(bench.health.details)
    notes = [bench.health.message.removesuffix(".")]
    if heard:
        notes.append(f"{len(heard)} measurements in {seconds:g} s; last: {describe(heard)}")
    if "last_rejection" in details:
        notes.append(f"{details['rejected']} rejected; last: {details['last_rejection']}")
    counts = ("accepted", "rejected", "last_rejection")
    notes += (f"{key}: {value}" for key, value in details.items() if key not in counts)
    unanswered = any(map(math.isnan, _latest_ranges(heard).values()))
    ok = bench.health.level == Level.OK and not unanswered and bool(heard or not measures)
    return Finding(ok, "; ".join(notes), tuple(heard))


def prove_watchdog(name: str, devices: Mapping[str, Serial], limit_s: float = 1.2) -> Finding:
    """See that a board stops by itself within `limit_s` of silence. No thruster is run."""
    device, proof = devices[name], Device.named(devices[name].kind).prove_watchdog
    if proof is None:
        kinds = " or a ".join(kind.name for kind in Device.all() if kind.prove_watchdog)
        raise InputError(f"'{name}' has no watchdog that can be proved. Name a {kinds}.")
    received: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    faults: queue.SimpleQueue[str] = queue.SimpleQueue()
    port = Port(device.port, device.baud, received.put, lambda _, reason: faults.put(reason))

    def exchange(data: bytes, wait_s: float) -> bytes:
        if data:
            port.write(data)
        sleep(wait_s)
        return b"".join(received.get() for _ in range(received.qsize()))

    with closing(port):
        fault = "it does not open"
        with suppress(queue.Empty):
            fault = faults.get(timeout=_OPEN_S)
        try:
            message = fault or proof(device, exchange, limit_s)
        except RunError as error:
            message = fault = str(error)
    return Finding(not fault, f"{device.port}: {message}")


def pulse(
    thruster: str,
    devices: Mapping[str, Serial],
    vehicle: Vehicle,
    site: Site,
    throttle: float = 0.15,
    seconds: float = 1.0,
) -> Finding:
    """Run one thruster gently, and end in neutral. The caller must have had the user's consent."""
    if not (0 < abs(throttle) <= MOST_THROTTLE and 0 < seconds <= LONGEST_PULSE_S):
        raise InputError(
            f"a pulse of {throttle:g} for {seconds:g} s is not allowed. Give a throttle of at most "
            f"{MOST_THROTTLE:g}, for at most {LONGEST_PULSE_S:g} s."
        )
    boards = [(n, d) for n, d in devices.items() if isinstance(d, Board) and thruster in d.channels]
    if not boards:
        raise InputError(f"no board drives '{thruster}'. Add it to a board's channels.")
    name, board = boards[0]
    if Device.named(board.kind).mixer:
        raise InputError(
            f"'{name}' mixes its thrusters, so none can be run alone. Use its own motor test."
        )
    neutral = dict.fromkeys(board.channels, 0.0)
    with _Bench(name, devices, vehicle, site).opened() as bench:
        bench.await_board()
        bench.command(neutral)
        end_s = monotonic() + seconds
        while bench.health.level == Level.OK and monotonic() < end_s:
            bench.command(neutral | {thruster: throttle})
            bench.run(min(_STEP_S, end_s - monotonic()))
    if bench.health.level != Level.OK:
        return Finding(False, bench.health.message)
    return Finding(True, f"{board.port}: {thruster} was given {throttle:+g} for {seconds:g} s")


def _latest_ranges(heard: list[Signal]) -> dict[str, float]:
    """Each pinged beacon's last range: NaN if it never answered."""
    latest: dict[str, float] = {}
    for signal in heard:
        if isinstance(signal, Ranges):
            for beacon, range_m in zip(signal.beacons, signal.ranges_m, strict=True):
                if beacon not in latest or not math.isnan(range_m):
                    latest[beacon] = range_m
    return latest


def describe(heard: list[Signal]) -> str:
    """The last measurement of each kind, in words."""
    ranges = ", ".join(
        f"beacon {beacon} " + ("silent" if math.isnan(range_m) else f"{range_m:.3f} m")
        for beacon, range_m in _latest_ranges(heard).items()
    )
    last = {type(signal): signal for signal in heard}
    return ", ".join(filter(None, (ranges, *map(_in_words, last.values()))))


def _in_words(signal: Signal) -> str:
    match signal:
        case signals.Depth(z_m=z_m):
            return f"depth {-z_m:.3f} m"
        case signals.Altitude(range_m=range_m):
            return f"altitude {range_m:.2f} m" if range_m > 0 else "no altitude"
        case signals.Attitude(orientation=orientation, variance=variance):
            roll, pitch, yaw = frames.angles(orientation)
            tilt = f", port up {math.degrees(roll):.1f}°, bow up {-math.degrees(pitch):.1f}°"
            heading = f"heading {frames.compass_from_yaw(yaw):.1f}°"
            return heading + tilt * (variance[0] < signals.UNKNOWN)
        case signals.Velocity(velocity_mps=(x, y, z)):
            return f"{x:.3f} m/s forward, {y:.3f} to port, {z:.3f} up"
        case signals.Fix(position_m=(x, y, z)):
            return f"{x:.2f} m east, {y:.2f} north, {-z:.2f} deep"
        case signals.Battery(voltage_v=volts, fraction=fraction):
            charge = f"{fraction:.0%}" if fraction >= 0 else "of unknown charge"
            return f"battery {charge}" + f" at {volts:.1f} V" * (volts > 0)
        case signals.Flag(on=is_wet):
            return "a leak" if is_wet else "no leak"
        case signals.Joystick(axes=axes, buttons=buttons):
            return f"{len(axes)} axes and {len(buttons)} buttons"
    return ""
