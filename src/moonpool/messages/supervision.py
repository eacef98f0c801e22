"""The supervisor's typed signals, as the `Values` and `Health` that carry them on the wire."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from moonpool import signals as s
from moonpool.topics import LAST_WORDS

NOT_YET_ARMED = "not yet armed"
"""The cause that a supervisor gives from its start."""
_THRUSTER, _ALARM = "thruster ", "alarm "


@lru_cache(maxsize=64)
def _in_service(thrusters: tuple[tuple[str, bool], ...]) -> tuple[tuple[str, ...], s.Numbers]:
    """All of a lease's names, and its thrusters' values."""
    names = "armed", *(_THRUSTER + name for name, _ in thrusters), "emergency_stop", "tether_turns"
    return names, tuple(float(on) for _, on in thrusters)


def _pack_lease(lease: s.Lease) -> s.Values:
    names, thrusters = _in_service(lease.thrusters)
    values = float(lease.armed), *thrusters, float(lease.emergency_stop), lease.tether_turns
    return s.Values(lease.stamp_ns, names, values)


def _unpack_lease(message: s.Values) -> s.Lease:
    values = message.as_dict()
    named = (name for name in values if name.startswith(_THRUSTER))
    thrusters = tuple((name.removeprefix(_THRUSTER), values[name] == 1) for name in named)
    armed, stopped = values.get("armed") == 1, values.get("emergency_stop") == 1
    return s.Lease(message.stamp_ns, armed, thrusters, stopped, values.get("tether_turns", 0.0))


def _pack_drive(drive: s.Drive) -> s.Values:
    if not drive.lease:
        return s.Values(drive.stamp_ns, s.AXES, drive.shares, drive.state)
    kept = _pack_lease(drive.lease)
    return s.Values(drive.stamp_ns, s.AXES + kept.names, drive.shares + kept.values, drive.state)


def _unpack_drive(message: s.Values) -> s.Drive:
    kept = s.Values(0, message.names[6:], message.values[6:])
    shares, lease = (*message.values, *(1.0,) * 6)[:6], _unpack_lease(kept) if kept.names else None
    return s.Drive(message.stamp_ns, message.label, shares, lease)


def _pack_reply(reply: s.Reply) -> s.Health:
    level = s.Level.OK if reply.accepted else s.Level.ERROR
    return s.Health(reply.stamp_ns, reply.tag, level, reply.message)


def status_report(status: s.Status) -> s.Health:
    """A status as it appears on its topic and on `/diagnostics`."""
    details = (
        ("cause", status.cause),
        ("ready", " ".join(mode.value for mode in status.ready)),
        ("tether_turns", f"{status.tether_turns:.2f}"),
        ("failsafe", status.failsafe),
        *((_ALARM + alarm.name, alarm.text) for alarm in status.alarms),
    )
    level = s.Level.WARN if status.alarms else s.Level.OK
    return s.Health(status.stamp_ns, "supervisor", level, status.mode.value, details)


def _unpack_status(message: s.Health) -> s.Status:
    details = dict(message.details)
    return s.Status(
        message.stamp_ns,
        s.Mode(message.message),
        details.get("cause", ""),
        tuple(map(s.Mode, details.get("ready", "").split())),
        float(details.get("tether_turns", 0.0)),
        tuple(
            s.Alarm(k.removeprefix(_ALARM), v) for k, v in details.items() if k.startswith(_ALARM)
        ),
        details["failsafe"] if "failsafe" in details else _failsafe_of(details.get("cause", "")),
    )


def _failsafe_of(cause: str) -> str:
    """Version 0.1.0 named no failsafe, but any cause that is not an operator's doing is one."""
    willed = ("the operator", NOT_YET_ARMED, "emergency stop", *LAST_WORDS)
    return "" if not cause or cause.startswith(willed) else "unnamed"


CARRIED: dict[type, tuple[type, Callable[[Any], s.Signal], Callable[[Any], s.Signal]]] = {
    s.Lease: (s.Values, _pack_lease, _unpack_lease),
    s.Drive: (s.Values, _pack_drive, _unpack_drive),
    s.Request: (
        s.Health,
        lambda x: s.Health(x.stamp_ns, x.tag, s.Level.OK, x.words),
        lambda m: s.Request(m.stamp_ns, m.name, m.message),
    ),
    s.Reply: (
        s.Health,
        _pack_reply,
        lambda m: s.Reply(m.stamp_ns, m.name, m.level is s.Level.OK, m.message),
    ),
    s.Status: (s.Health, status_report, _unpack_status),
}
"""For each signal: the class that carries it, and the functions to and from that class."""
