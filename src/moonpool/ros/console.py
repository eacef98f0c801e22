"""The console's node. A launch runs it as `python -m moonpool.ros.console console`."""

import asyncio
import json
import os
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from moonpool import topics
from moonpool.console import link, trainer
from moonpool.console.address import VARIABLE, Address, listen
from moonpool.console.server import serving
from moonpool.console.station import FRAME_S, Station
from moonpool.console.telemetry import LATEST, Telemetry
from moonpool.errors import InputError
from moonpool.messages.codec import decode, encode, type_name
from moonpool.messages.store import deserialize
from moonpool.ros.operator import joined
from moonpool.ros.process import LAUNCHER, stop_signals
from moonpool.ros.screen import say
from moonpool.signals import Orders, Reply, Signal

_NICENESS = 5
"""It gives way to the control loop, as the recorder does."""


def run(address: Address, namespace: str) -> None:
    """Serve until a signal comes, or the launcher has gone."""
    try:
        on = listen(address.host, address.port)
    except OSError as error:
        raise InputError(f"the console cannot listen on port {address.port}: {error}") from None
    with on, joined(f"console_{address.port}", namespace) as node:
        asyncio.run(_serve(node, address, on))


async def _serve(node: Any, address: Address, on: socket.socket) -> None:
    loop, stopping = asyncio.get_running_loop(), asyncio.Event()
    for number in stop_signals():
        loop.add_signal_handler(number, stopping.set)
    bridge, parent = _Bridge(node, loop.call_soon_threadsafe), int(os.environ.get(LAUNCHER, 0))
    try:
        async with serving(bridge.station, address, on):
            say("\r\033[K" * sys.stdout.isatty() + f"console: {address.url}\n")
            while not stopping.is_set() and parent in (0, os.getppid()) and bridge.is_alive():
                bridge.hand_over()
                bridge.station.tick()
                await asyncio.sleep(FRAME_S)
    finally:
        bridge.close()


class _Bridge(threading.Thread):
    """Waits for messages. Only the newest of a fast topic is decoded, once for each frame."""

    def __init__(self, node: Any, soon: Callable[..., Any]) -> None:
        from moonpool.ros import transport
        from moonpool.ros.scene import LAST_ORDERS, SCENE
        from moonpool.ros.spinner import Spinner

        super().__init__(daemon=True)
        self._advertise = partial(transport.advertise, node)
        self._publishers = {topic: self._advertise(topic) for topic in link.PUBLISHED}
        self.station = Station(Telemetry(), self._publish)
        self._newest: dict[str, tuple[float, bytes]] = {}
        self._closing = False
        # Best effort, so that a console that stalls or dies leaves no node anything to send again.
        for topic in LATEST:
            transport.listen(node, topic, partial(self._keep, topic), qos=transport.NEWEST)
        lossy = transport.taking(topics.BATTERY)
        transport.listen(node, topics.HEALTH, partial(soon, self._take, topics.HEALTH), qos=lossy)
        transport.listen(node, topics.REPLY, partial(soon, self._take, topics.REPLY))
        for name, kind, take in (
            (LAST_ORDERS, type_name(Orders), partial(self._take, topics.ORDERS)),
            (SCENE, transport.TEXT, self._take_scene),
        ):
            transport.listen(node, name, partial(soon, take), kind, transport.LATCHED)
        self._spinner = Spinner()
        self._spinner.serve([node])
        self.start()

    def run(self) -> None:
        while not self._closing:
            self._spinner.spin(1.0)

    def close(self) -> None:
        self._closing = True
        self._spinner.wake()
        self.join()
        self._spinner.close()

    def hand_over(self) -> None:
        """Give the station what has come since the last frame."""
        for topic in list(self._newest):
            at_s, data = self._newest.pop(topic)
            self._take(topic, data, at_s)

    def _keep(self, topic: str, data: bytes) -> None:
        self._newest[topic] = time.monotonic(), data

    def _take(self, topic: str, data: bytes, at_s: float | None = None) -> None:
        with suppress(ValueError):
            signal = decode(topics.describe(topic).signal, data)
            if isinstance(signal, Reply):
                self.station.link.hear(signal)
            else:
                self.station.telemetry.hear(topic, signal, at_s or time.monotonic())

    def _take_scene(self, data: bytes) -> None:
        with suppress(ValueError, KeyError, TypeError):
            scene = json.loads(deserialize(data, "std_msgs/msg/String").data)
            for topic in trainer.PUBLISHED if scene["trainer"] else ():
                self._publishers[topic] = self._publishers.get(topic) or self._advertise(topic)
            self.station.set_scene(scene)

    def _publish(self, topic: str, signal: Signal) -> None:
        self._publishers[topic].publish(encode(signal))


def main() -> None:
    """The launch gives the address in the environment, where other users cannot read the token."""
    given = json.loads(os.environ[VARIABLE])
    namespace = given.pop("namespace")
    os.nice(_NICENESS)
    try:
        run(Address(**given), namespace)
    except InputError as error:
        print(f"moonpool: {error}", file=sys.stderr)
        time.sleep(5)  # the launcher starts it again, by when the port may be free
        sys.exit(1)


if __name__ == "__main__":
    main()
