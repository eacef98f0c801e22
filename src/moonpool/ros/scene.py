"""Keeps the scene and the last orders on offer, for a console that starts late or elsewhere."""

import json
from contextlib import suppress

from moonpool import topics
from moonpool.console import scene
from moonpool.messages.codec import type_name
from moonpool.messages.store import deserialize, msg, serialize
from moonpool.ros import transport
from moonpool.ros.shell import Shell
from moonpool.signals import Orders

SCENE, LAST_ORDERS = "console/scene", "console/orders"


def offer_scene(shell: Shell) -> None:
    """Publish both, latched, from a node of the run. The scene follows changes of the limits."""
    facts = scene.describe(shell.scenario, shell.mode, shell.simulated_time)
    facts["run"] = str(shell.config_path.parent)
    offer = transport.advertise(shell.node, SCENE, transport.TEXT, transport.LATCHED)
    offer.publish(serialize(msg.String(json.dumps(facts))))

    def change(data: bytes) -> None:
        with suppress(ValueError, KeyError, TypeError, AttributeError):
            scene.apply(facts, json.loads(deserialize(data, transport.TEXT).data)["changes"])
            offer.publish(serialize(msg.String(json.dumps(facts))))

    transport.listen(shell.node, transport.SETTINGS, change, transport.TEXT, transport.LATCHED)
    orders = transport.advertise(shell.node, LAST_ORDERS, type_name(Orders), transport.LATCHED)
    transport.listen(shell.node, topics.ORDERS, orders.publish)
