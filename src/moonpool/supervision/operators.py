"""Who is there: a joystick, and a `watch` or console."""

import math

from moonpool import topics
from moonpool.config.safety import Safety
from moonpool.signals import NO_WRENCH, Joystick, Numbers, to_s
from moonpool.supervision import pilot

# All assumed.
_OLDEST_S = 2.0
"""No stick older than this is obeyed, even if it was never any younger."""
_OTHER_CLOCK_S = 30.0
"""No link holds messages up for so long, so such a stamp is from a clock that was never set."""
_DRIFT = 5e-4
"""The most by which two clocks' rates differ."""
_RECONNECT_S = 10.0


class Operators:
    """One who has been heard is missed when silent, unless they signed off."""

    def __init__(self, safety: Safety) -> None:
        self.safety = safety
        self._joystick: Joystick | None = None
        self._heard_ns: dict[str, float] = {}
        self._least_lag_s, self._lag_ns = math.inf, 0
        self._late_s = 0.0

    def hear_joystick(self, joystick: Joystick, now_ns: int) -> None:
        """One with no axes and no buttons signs off."""
        if not (joystick.axes or joystick.buttons):
            self._joystick, self._least_lag_s = None, math.inf
            self._heard_ns.pop(topics.JOY, None)
        elif not self._held_up(joystick, now_ns):
            self._joystick, self._heard_ns[topics.JOY] = joystick, now_ns

    def hear_watcher(self, watching: bool, now_ns: int) -> None:
        """Take a heartbeat, or a signing off."""
        if watching:
            self._heard_ns[topics.OPERATOR] = now_ns
        else:
            self._heard_ns.pop(topics.OPERATOR, None)

    def lose(self) -> None:
        """Act as if everyone had just timed out. Whoever is still there is heard again."""
        self._joystick = None
        self._heard_ns.pop(topics.JOY, None)
        self._heard_ns.setdefault(topics.OPERATOR, -math.inf)

    def forget_absent(self, now_ns: int) -> None:
        """On arming, forget whoever has gone, so that they are not missed."""
        self._heard_ns = {t: ns for t, ns in self._heard_ns.items() if self._present(t, now_ns)}

    def piloted(self, now_ns: int) -> bool:
        """Whether a joystick is there."""
        return self._present(topics.JOY, now_ns)

    def lost(self, now_ns: int) -> bool:
        """Whether an operator should be there, and none is."""
        expected = bool(self._heard_ns) or self.safety.require_operator
        return expected and not any(self._present(topic, now_ns) for topic in self._heard_ns)

    def sticks(self, now_ns: int) -> Numbers | None:
        """The pilot's demand, which is zero once it is stale. None if there is no pilot."""
        if self._joystick is None:
            return None
        fresh = self._age_s(topics.JOY, now_ns) < self.safety.command_timeout_s
        return pilot.demand(self._joystick, self.safety.pilot) if fresh else NO_WRENCH

    def not_ready(self, now_ns: int) -> list[str]:
        """What the operator must mend before thrusters may start."""
        found, joystick = [], self._joystick
        if (
            joystick
            and self.piloted(now_ns)
            and any(pilot.deflections(joystick, self.safety.pilot))
        ):
            found.append("the joystick is not at neutral")
        if self.safety.require_operator and self.lost(now_ns):
            found.append("no operator is heard: start `moonpool watch`")
        return found

    def warnings(self, now_ns: int) -> dict[str, str]:
        """An alarm while the joystick's messages are passed over."""
        if not self._late_s or to_s(now_ns - self._lag_ns) > self.safety.operator_timeout_s:
            return {}
        text = f"the joystick is {self._late_s:.1f} s late, and is ignored: check link and clocks"
        return {"joystick": text}

    def _age_s(self, topic: str, now_ns: int) -> float:
        return (now_ns - self._heard_ns.get(topic, -math.inf)) / 1e9

    def _present(self, topic: str, now_ns: int) -> bool:
        return self._age_s(topic, now_ns) < self.safety.operator_timeout_s

    def _held_up(self, joystick: Joystick, now_ns: int) -> bool:
        """Whether a message is too old, or too much later than the promptest so far."""
        if not joystick.stamp_ns:
            return False
        lag_s, since_s = to_s(now_ns - joystick.stamp_ns), to_s(now_ns - self._lag_ns)
        least_s = math.inf if since_s > _RECONNECT_S else self._least_lag_s + _DRIFT * since_s
        self._least_lag_s, self._lag_ns = min(least_s, lag_s), now_ns
        grown_s = lag_s - self._least_lag_s
        self._late_s = grown_s if grown_s > self.safety.command_timeout_s else 0.0
        if _OLDEST_S < lag_s < _OTHER_CLOCK_S:
            self._late_s = lag_s
        return bool(self._late_s)
