"""The proof of the pilot failsafe, for `check --watchdog`. Nothing is armed."""

from moonpool.devices.ardusub import codec
from moonpool.devices.ardusub.mixer import NEUTRAL
from moonpool.devices.ardusub.settings import ArduSub
from moonpool.devices.component import Exchange
from moonpool.errors import RunError

_STEP_S = 0.05
_FIND_S, _FEED_S = 3.0, 0.6


def prove_watchdog(device: ArduSub, exchange: Exchange, limit_s: float) -> str:
    """Stream neutral, stop, and hear the failsafe trip. Raises RunError if it does not."""
    write, reader = codec.Writer(device.system, device.component), codec.Reader()

    def heard(data: bytes, name: str) -> list[codec.Message]:
        sender = (name, device.autopilot_system, codec.AUTOPILOT)
        return [m for m in reader.feed(exchange(data, _STEP_S)) if m[:3] == sender]

    for step in range(round(_FIND_S / _STEP_S)):
        if beats := heard(b"" if step % 10 else codec.station_heartbeat(write), "HEARTBEAT"):
            break
    else:
        raise RunError("no heartbeat from ArduSub. Check the endpoint in BlueOS.")
    if beats[-1].fields.base_mode & codec.ARMED:
        raise RunError("ArduSub is armed. Disarm it first.")
    for _ in range(round(_FEED_S / _STEP_S)):
        heard(codec.override(write, device.autopilot_system, NEUTRAL), "")
    for step in range(round(limit_s / _STEP_S)):
        if any(codec.PILOT_LOST_TEXT in m.fields.text for m in heard(b"", "STATUSTEXT")):
            return f"the pilot failsafe tripped within {(step + 2) * _STEP_S:.2f} s of silence"
    raise RunError(
        f"the pilot failsafe did not trip within {limit_s:g} s: a dead host would leave the "
        "thrusters running. Set FS_PILOT_INPUT to 2 and FS_PILOT_TIMEOUT to 0.3, and disable any "
        "joystick. The simulator of ArduSub 4.5 has no such failsafe."
    )
