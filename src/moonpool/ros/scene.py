"""Keeps the scene and the last orders on offer, for a console that starts late or elsewhere."""

import json

from moonpool import topics
from moonpool.console.scene import describe
from moonpool.messages.codec import type_name
from moonpool.messages.store import msg, serialize
from moonpool.ros import transport
from moonpool.ros.shell import Shell
from moonpool.signals import Orders

SCENE, LAST_ORDERS = "console/scene", "console/orders"


def offer_scene(shell: Shell) -> None:
    """Publish both, latched, from a node of the run."""
    scene = describe(shell.scenario, shell.mode, shell.simulated_time)
    offer = transport.advertise(shell.node, SCENE, transport.TEXT, transport.LATCHED)
    offer.publish(serialize(msg.String(json.dumps(scene))))
    orders = transport.advertise(shell.node, LAST_ORDERS, type_name(Orders), transport.LATCHED)
    transport.listen(shell.node, topics.ORDERS, orders.publish)
