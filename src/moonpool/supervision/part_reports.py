"""The latest `Health` of every part, and what follows from it or from its silence."""

from collections.abc import Collection, Mapping

from moonpool import topics
from moonpool.config.devices import Board, Serial
from moonpool.signals import Health, Level, to_ns

SILENCE_NS = to_ns(3.0)


class PartReports:
    """Any report above OK is an alarm. Its details may give it a further effect.

    `movers` name the controllers that drive actuators of their own, which must be heard.
    """

    def __init__(self, devices: Mapping[str, Serial], movers: Collection[str]) -> None:
        self._boards = {name: each for name, each in devices.items() if isinstance(each, Board)}
        self._movers = movers
        self._regular = {*devices, *movers, *(["recorder"] if devices else [])}
        self._heard_ns: dict[str, int] = {}
        self._amiss: dict[str, Health] = {}

    def hear(self, health: Health, now_ns: int) -> None:
        """Take a report."""
        self._heard_ns[health.name] = now_ns
        if health.name.startswith(topics.HEARTBEAT):
            self._regular.add(health.name)
        if health.level > Level.OK or topics.BLOCKS_ARMING in health.details:
            self._amiss[health.name] = health
        else:
            self._amiss.pop(health.name, None)

    def with_detail(self, key: str, value: str | None = None) -> list[Health]:
        """The reports that are amiss and have a detail, of one value or of any."""
        return [
            health
            for health in self._amiss.values()
            if any(k == key and value in (None, v) for k, v in health.details)
        ]

    def alarms(self, now_ns: int) -> dict[str, str]:
        """What parts report, and those that have gone quiet."""
        found = {name: h.message for name, h in self._amiss.items() if h.level > Level.OK}
        quiet = (name for name in self._heard_ns if name in self._regular)
        return found | self._silent([*quiet], now_ns)

    def stopped(self, now_ns: int) -> dict[str, str]:
        """The parts that no longer do what they were ordered to."""
        found = {health.name: health.message for health in self.with_detail(*topics.HAS_STOPPED)}
        return found | self._silent([m for m in self._movers if m in self._heard_ns], now_ns)

    def faults(self, now_ns: int) -> dict[str, str]:
        """The reports that disarm. A thruster board's error or silence always does."""
        found = {health.name: health.message for health in self.with_detail(*topics.DISARMS)}
        for name, board in self._boards.items():
            if self._silent([name], now_ns):
                found.setdefault("thrusters", f"{name}: no word from {board.port}")
            elif name in self._amiss and self._amiss[name].level > Level.WARN:
                found.setdefault("thrusters", self._amiss[name].message)
        return found

    def boards_not_ready(self) -> list[str]:
        """A thruster board's warning keeps the vehicle from arming in any mode."""
        warned = (self._amiss[name] for name in self._boards if name in self._amiss)
        return [health.message for health in warned if health.level is Level.WARN]

    def against_automatic(self, now_ns: int) -> list[str]:
        """What keeps the vehicle from the modes in which it moves by itself."""
        found = [health.message for health in self.with_detail(*topics.BLOCKS_ARMING)]
        return found + list(self._silent(self._movers, now_ns).values())

    def _silent(self, names: Collection[str], now_ns: int) -> dict[str, str]:
        found = {}
        for name in names:
            if name not in self._heard_ns:
                found[name] = f"{name} has not reported"
            elif now_ns - self._heard_ns[name] > SILENCE_NS:
                found[name] = f"{name} has stopped reporting"
        return found
