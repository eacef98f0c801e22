"""Publishers and subscriptions that carry ready-made CDR bytes."""

import importlib
from collections.abc import Callable
from typing import Any

from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from moonpool import topics
from moonpool.messages.codec import type_name
from moonpool.topics import Delivery

BYTES, TEXT = "std_msgs/msg/UInt8MultiArray", "std_msgs/msg/String"
PROGRESS, TURN, SETTINGS = "clock/progress", "clock/turn", "settings"
"""The nodes' own topics: reports to the clock, the plant's turn to move, and live settings."""

NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
RELIABLE = QoSProfile(depth=100)
DEEP = QoSProfile(depth=2000)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_TAKING = {
    Delivery.COMMAND: NEWEST,
    Delivery.MEASUREMENT: RELIABLE,
    Delivery.SENSOR: QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT),
}
# A reliable offer matches any subscriber, such as RViz; the subscriber's choice is what holds.
_OFFERING = {**dict.fromkeys(_TAKING, RELIABLE), Delivery.COMMAND: QoSProfile(depth=1)}


def message_class(name: str) -> Any:
    """The rclpy class of a type such as `nav_msgs/msg/Odometry`."""
    package, _, kind = name.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), kind)


def advertise(node: Any, name: str, kind: str = "", qos: Any = None) -> Any:
    """A publisher. A topic of the table needs no type or quality of service."""
    kind = kind or type_name(topics.describe(name).signal)
    qos = qos or _OFFERING[topics.describe(name).delivery]
    quiet = PublisherEventCallbacks(use_default_callbacks=False)  # each costs time on every spin
    return node.create_publisher(message_class(kind), name, qos, event_callbacks=quiet)


def listen(
    node: Any, name: str, callback: Callable[[bytes], None], kind: str = "", qos: Any = None
) -> Any:
    """A subscription. A topic of the table needs no type or quality of service."""
    kind = kind or type_name(topics.describe(name).signal)
    quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
    return node.create_subscription(
        message_class(kind), name, callback, qos or taking(name), event_callbacks=quiet, raw=True
    )


def taking(name: str) -> Any:
    """The quality of service with which a topic of the table is subscribed to."""
    return _TAKING[topics.describe(name).delivery]
