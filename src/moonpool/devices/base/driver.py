"""What every driver does: follow its link, notice silence and report its health."""

from typing import Generic, TypeVar

from moonpool import topics
from moonpool.block import Block, Outputs
from moonpool.config.devices import Serial, SerialSensor, Setup
from moonpool.devices.links.framing import Frame, NoMeasurement, Rejected, Splitter
from moonpool.signals import Bytes, Health, Level, Signal, to_ns

Condition = tuple[Level, str]
WORKING: Condition = (Level.OK, "working")
_REPORT_NS = to_ns(1.0)
AnyDevice = TypeVar("AnyDevice", bound=Serial)
AnySensor = TypeVar("AnySensor", bound=SerialSensor)


class Driver(Block, Generic[AnyDevice]):
    """The host's side of one port."""

    due_ns: int | None = None
    """When `act` must next be called."""
    if_silent = "Check its power and cable."
    """The advice for a device that says nothing."""
    ready_s = 0.0
    """The longest that a board needs, once it answers, to become ready."""

    def __init__(self, device: AnyDevice, setup: Setup, silence_s: float) -> None:
        self.device, self.setup, self.water = device, setup, setup.site.water
        self.name = name = setup.name
        self.is_open = False
        self._lost = ""
        self._silence_s = device.silence_s or silence_s
        self.silence_ns = to_ns(self._silence_s)
        self._rx, self._tx, self._link = topics.rx(name), topics.tx(name), topics.link(name)
        self._heard = self._noisy = False
        self._quiet_since_ns: int | None = None
        self._report_ns = 0
        self._reported: Condition | None = None
        self._accepted = self._rejected = 0
        self._last_rejection = ""

    def receive(self, data: bytes, now_ns: int) -> Outputs:
        """Take bytes from the device."""
        raise NotImplementedError

    def restart(self, now_ns: int) -> Outputs:
        """Reset the protocol's state, because the port has just opened or been lost."""
        raise NotImplementedError

    def take(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        """Take a signal from any other topic."""
        return []

    def act(self, now_ns: int) -> Outputs:
        """Do whatever is due."""
        return []

    def condition(self, now_ns: int) -> Condition:
        """The health level and message of a device that is answering."""
        return WORKING

    def details(self) -> dict[str, str]:
        """Extra key-value pairs for its health report."""
        return {}

    def handle(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        if topic == self._rx and isinstance(signal, Bytes):
            self._noisy = True
            outputs = self.receive(signal.data, now_ns)
        elif topic == self._link and isinstance(signal, Health):
            self.is_open = signal.level == Level.OK
            self._lost = "" if self.is_open else signal.message or "lost"
            self._heard = self._noisy = False
            self._quiet_since_ns = now_ns
            outputs = self.restart(now_ns)
        else:
            outputs = self.take(topic, signal, now_ns)
        return outputs + self._report(now_ns)

    def tick(self, now_ns: int) -> Outputs:
        if self._quiet_since_ns is None:
            self._quiet_since_ns = now_ns
        return self.act(now_ns) + self._report(now_ns)

    def write(self, data: bytes) -> Outputs:
        """Bytes for the device, unless its port is down."""
        return [(self._tx, Bytes(data))] if self.is_open else []

    def hear(self, now_ns: int) -> None:
        """Note a valid report from the device."""
        self._heard, self._noisy, self._quiet_since_ns = True, False, now_ns
        self._accepted += 1

    def reject(self, reason: str) -> None:
        """Count a frame that could not be used."""
        self._rejected += 1
        self._last_rejection = reason

    def is_answering(self, now_ns: int) -> bool:
        """Whether the device has been heard lately, on a port that is still open."""
        return self._heard and self.is_open and not self._is_silent(now_ns)

    def _is_silent(self, now_ns: int) -> bool:
        since_ns = self._quiet_since_ns
        return since_ns is not None and now_ns - since_ns >= self.silence_ns

    def _state(self, now_ns: int) -> Condition:
        if self._lost:
            return Level.ERROR, self._lost
        if self._is_silent(now_ns):
            if self._noisy:
                return Level.ERROR, "bytes arrive, but no usable report. Check baud and kind."
            return Level.ERROR, f"silent for {self._silence_s:g} s. {self.if_silent}"
        return self.condition(now_ns) if self._heard else (Level.WARN, "waiting for the device")

    def _report(self, now_ns: int) -> Outputs:
        outputs: Outputs = []
        state = self._state(now_ns)
        if state != self._reported or now_ns >= self._report_ns:
            self._reported, self._report_ns = state, now_ns + _REPORT_NS
            details = {"accepted": str(self._accepted), "rejected": str(self._rejected)}
            if self._rejected:
                details["last_rejection"] = self._last_rejection
            pairs = tuple((details | self.details()).items())
            health = Health(now_ns, self.name, state[0], f"{self.device.port}: {state[1]}", pairs)
            outputs.append((topics.HEALTH, health))
        self.wake_ns = self._report_ns
        if self._quiet_since_ns is not None and not self._is_silent(now_ns):
            self.wake_ns = min(self.wake_ns, self._quiet_since_ns + self.silence_ns)
        if self.due_ns is not None:
            self.wake_ns = min(self.wake_ns, self.due_ns)
        return outputs


class SensorDriver(Driver[AnySensor]):
    """A driver whose device sends a line of text every `period_s` or else at its sensor's rate."""

    def __init__(
        self,
        device: AnySensor,
        setup: Setup,
        period_s: float = 0.0,
        splitter: Splitter | None = None,
    ) -> None:
        period_s = period_s or 1 / setup.sensor(device.sensor).rate_hz
        super().__init__(device, setup, max(1.0, 3 * period_s))
        self.latency_ns = to_ns(device.latency_s)
        self._splitter = splitter or Splitter(device.baud)
        self._no_measurement = ""

    def read(self, frame: Frame, now_ns: int) -> Outputs:
        """Take one frame and call `hear` if it is the device's report, or raise `Rejected`."""
        raise NotImplementedError

    def receive(self, data: bytes, now_ns: int) -> Outputs:
        outputs: Outputs = []
        for frame in self._splitter.feed(data, now_ns - self.latency_ns):
            try:
                measured = self.read(frame, now_ns)
            except NoMeasurement as reason:
                self.hear(now_ns)
                self._no_measurement = str(reason)
            except Rejected as reason:
                self.reject(str(reason))
            else:
                outputs += measured
                if measured:
                    self._no_measurement = ""
        return outputs

    def restart(self, now_ns: int) -> Outputs:
        self._splitter.reset()
        return []

    def condition(self, now_ns: int) -> Condition:
        return (Level.WARN, self._no_measurement) if self._no_measurement else WORKING
