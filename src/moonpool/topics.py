"""The stack's own topics; components bring theirs. Names are relative."""

from dataclasses import dataclass
from enum import Enum

from moonpool import components, signals


class Delivery(Enum):
    """Quality of service. Stale is worse than lost."""

    COMMAND = "best effort, newest only"
    MEASUREMENT = "reliable, bounded"
    SENSOR = "best effort, bounded"
    """For what other people's drivers publish, since it matches any publisher."""
    LOCAL = "within one process, and into the bag"


@dataclass(frozen=True)
class Topic:
    """A topic's name, the class of its signal, its delivery and its entry in the manual."""

    name: str
    signal: type
    delivery: Delivery
    meaning: str


TOPICS: dict[str, Topic] = {}


def _topic(name: str, signal: type, delivery: Delivery, meaning: str) -> str:
    TOPICS[name] = Topic(name, signal, delivery, meaning)
    return name


_COMMAND, _MEASUREMENT, _SENSOR, _LOCAL = Delivery

RANGES, FIX, DEPTH, ALTITUDE = "ranges", "fix", "depth", "altitude"
HEADING, ATTITUDE, VELOCITY = "heading", "attitude", "velocity"
"""For devices and estimators to name. The module of each sensor describes its topic."""

LEAK = _topic("leak", signals.Flag, _SENSOR, "True when wet.")
BATTERY = _topic("battery", signals.Battery, _SENSOR, "`voltage` and `percentage`; NaN if unknown.")
NET_POSE = _topic(
    "net_pose", signals.State, _MEASUREMENT, "Pose from the latest ranges alone, with covariance."
)
ESTIMATE = _topic(
    "estimate",
    signals.State,
    _COMMAND,
    "The state now, one for each control tick. A variance of 1e6 marks an unknown axis.",
)
OBSERVED = _topic(
    "observed",
    signals.Values,
    _COMMAND,
    "What else the observer knows: disturbance, current, sound-speed scale, the age of what last "
    "fixed each axis, and counts of rejections. Units are in the names.",
)
JOY = _topic("joy", signals.Joystick, _COMMAND, "The pilot's sticks and buttons.")
GOAL = _topic("goal", signals.Pose, _MEASUREMENT, "A set-point in `map`. Stamp it now, or zero.")
OPERATOR = _topic(
    "operator", signals.Flag, _COMMAND, "True while an operator watches; false to sign off."
)
REQUEST = _topic(
    "request",
    signals.Request,
    _MEASUREMENT,
    "An operator's request: `message` holds its words, `name` any tag. Stamp it now, or zero.",
)
REPLY = _topic(
    "reply", signals.Reply, _MEASUREMENT, "The answer, under the same `name`; level 0 if accepted."
)
STATUS = _topic(
    "status", signals.Status, _MEASUREMENT, "`message` is the mode, and `values` are the alarms."
)
ORDERS = _topic(
    "orders", signals.Orders, _MEASUREMENT, "`frame_id` is the mode, and `points` are the route."
)
PILOT = _topic("pilot", signals.Values, _COMMAND, "The pilot's demand on each axis, from -1 to 1.")
LEASE = _topic(
    "lease",
    signals.Lease,
    _COMMAND,
    "`armed` is 1 while thrust is allowed, and `thruster NAME` is 1 while it is in service. "
    "`emergency_stop` is 1 while latched, and `tether_turns` is the count.",
)
REFERENCE = _topic("reference", signals.State, _COMMAND, "Where the vehicle should be now.")
BOTTOM = _topic(
    "bottom",
    signals.Values,
    _COMMAND,
    "With an altitude sensor: `altitude_m` of the body's origin, the bottom's `depth_m`, and its "
    "`slope_east` and `slope_north`. All are NaN while the bottom is lost.",
)
PROGRESS = _topic(
    "progress",
    signals.Values,
    _COMMAND,
    "The controller's `waypoints_left` and `left_m` of the orders whose stamp is `frame_id`, and "
    "the `altitude_m` that it is to keep, or zero.",
)
MISSION = _topic(
    "mission",
    signals.Values,
    _MEASUREMENT,
    "`frame_id` is `loaded`, `running`, `paused` or `done`. `reached` of `waypoints`; `left_m`.",
)
WRENCH = _topic("wrench", signals.Wrench, _COMMAND, "Force and moment wanted, in `base_link`.")
THRUST = _topic(
    "thrust",
    signals.Thrust,
    _COMMAND,
    "For each thruster by `name`: `effort` is the command in N, `position` the throttle (-1 to 1).",
)
MOTORS = _topic(
    "motors",
    signals.Thrust,
    _MEASUREMENT,
    "As `thrust`, but what a board reports that it sent. The observer then takes this instead.",
)
FINS = _topic(
    "fins",
    signals.Values,
    _COMMAND,
    "Each steered fin's angle from neutral in rad, and `propeller` from 0 to 1. Stale means zero.",
)
DRIVE = _topic(
    "drive",
    signals.Drive,
    _COMMAND,
    "`frame_id` is the thruster driver's state. For each axis, the share of the wanted wrench "
    "that it could give: under 1 if saturated, NaN if the axis is not driven. While not armed, the "
    "last `lease` follows the axes, for a supervisor that restarts.",
)
HEALTH = _topic(
    "health", signals.Health, _MEASUREMENT, "Each part's report; copied to `/diagnostics`."
)
TRUTH = _topic("truth", signals.State, _MEASUREMENT, "The simulated plant's true state.")
PING = _topic(
    "sea/ping", signals.Ranges, _LOCAL, "An emulator asks the plant for these beacons' ranges."
)
CUE = _topic("cue", signals.Request, _MEASUREMENT, "A simulated operator's `request`.")
TRAINER = _topic(
    "trainer",
    signals.Request,
    _MEASUREMENT,
    "For the simulated plant: `fault KIND …`, `mend` or `current EAST NORTH`.",
)
SHIP_COMMAND = _topic("ship/command", signals.Pose, _COMMAND, "Where the ship should go, in `map`.")
SHIP_STATE = _topic(
    "ship/state", signals.State, _SENSOR, "The sheave as measured; its z and speed hold the heave."
)
WINCH_COMMAND = _topic(
    "winch/command", signals.Values, _COMMAND, "`rate_mps`: positive pays out. Stale means stop."
)
WINCH_STATE = _topic(
    "winch/state", signals.Values, _SENSOR, "`length_m`, `rate_mps` and `tension_n`, as measured."
)
TETHER_TRUTH = _topic(
    "tether/truth",
    signals.Values,
    _MEASUREMENT,
    "The simulated ship, winch, control node and end loads, named as in `track.csv`.",
)
TETHER_SHAPE = _topic(
    "tether/shape", signals.Shape, _MEASUREMENT, "The simulated cable, from the vehicle to the top."
)
TETHER_TENSIONS = _topic(
    "tether/tensions",
    signals.Values,
    _MEASUREMENT,
    "Each simulated segment's tension in N, named by its middle's distance in m from the vehicle.",
)
TETHER_WARNING = _topic(
    "tether/warning",
    signals.Health,
    _MEASUREMENT,
    "The worst so far of a kind: `name` is `slack`, `snap`, `working load` or `bend radius`.",
)
TETHER_LENGTH = _topic(
    "tether/length", signals.Values, _MEASUREMENT, "`length_m` paid out, as typed by an operator."
)
TETHER_ESTIMATE = _topic(
    "tether/estimate",
    signals.Values,
    _MEASUREMENT,
    "The estimated pull, top tension and current, with standard deviations.",
)
TETHER_ESTIMATED_SHAPE = _topic(
    "tether/estimated_shape",
    signals.Shape,
    _MEASUREMENT,
    "The estimated cable, from the vehicle to the top.",
)
ADVICE = _topic(
    "deep/advice",
    signals.Values,
    _COMMAND,
    "For the bridge: `range_m` and `bearing_deg` to the ship's set-point, `speed_mps`, and "
    "`winch_mps`. `frame_id` is the deep controller's state.",
)

NODE = "node"
"""The transponder named in a fix of the cable's control node."""
DRIVE_WAITING, DRIVE_READY, DRIVE_ARMED = "waiting", "ready", "armed"
"""The thruster driver's states. Any other text is the reason why it went to neutral."""
LAST_WORDS = RUN_ENDED, DRIVE_STOPPED = "the run ended", "the thruster driver was stopped"
"""The causes of the disarming at the end of a run."""
NODE_STARTED = "node started"
"""The `health` message of a node that has been restarted."""
BLOCKS_ARMING, DISARMS = ("effect", "blocks arming"), ("effect", "disarms")
HAS_STOPPED = ("effect", "has stopped")
"""Among the `details` of a `Health`, these make it more than an alarm: it refuses the automatic
modes; it disarms and refuses every mode; or it tells of a failsafe within the part itself."""
SENSOR, HEARTBEAT = "sensor ", "node "
"""The `name` of each sensor's `Health`, and of each node's, begins with one of these."""


def sea(topic: str) -> str:
    """The topic between the plant and an emulator that stands for `topic`."""
    return f"sea/{topic}"


def drone(topic: str) -> str:
    """What `topic` is to the vehicle, for the drone that tows it."""
    return f"drone/{topic}"


def recorded(topic: str) -> str:
    """In a replay, what was on `topic` in the recording, where the live stack also publishes it."""
    return f"recorded/{topic}"


def rx(device: str) -> str:
    """Bytes read from a device's port."""
    return f"serial/{device}/rx"


def tx(device: str) -> str:
    """Bytes to write to a device's port."""
    return f"serial/{device}/tx"


def link(device: str) -> str:
    """A `Health` each time that a device's port opens (OK), or fails (ERROR, with the reason)."""
    return f"serial/{device}/link"


def describe(name: str) -> Topic:
    """The row of a topic, including those named by the functions above."""
    if name in TOPICS:
        return TOPICS[name]
    if name.startswith("drone/"):
        return describe(name.removeprefix("drone/"))
    if name.startswith("sea/"):
        inner = describe(name.removeprefix("sea/"))
        return Topic(name, inner.signal, _LOCAL, inner.meaning)
    if name.startswith("recorded/"):
        inner = describe(name.removeprefix("recorded/"))
        return Topic(name, inner.signal, _MEASUREMENT, inner.meaning)
    if name.startswith("serial/"):
        signal = signals.Health if name.endswith("/link") else signals.Bytes
        return Topic(name, signal, _LOCAL, "A serial port's traffic or state.")
    return table()[name]


def table() -> dict[str, Topic]:
    """Every topic with a fixed name: those of the components, then the stack's own."""
    return {row.name: row for part in components.registered() for row in part.topics} | TOPICS
