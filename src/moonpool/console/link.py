"""The console's side of the stack: requests to the supervisor, the joystick and the heartbeat."""

import asyncio
import secrets
import time
from collections.abc import Callable, Mapping
from typing import Any

from moonpool import topics
from moonpool.console.telemetry import Telemetry
from moonpool.errors import RunError
from moonpool.signals import Flag, Joystick, Reply, Request, Signal

Publish = Callable[[str, Signal], None]
PUBLISHED = (topics.REQUEST, topics.JOY, topics.OPERATOR)
ALWAYS_SAFE = ("stop", "disarm", "operator lost")
"""These are sent even if the stack is not heard, and again until it answers."""
_PATIENCE_S, _REPEAT_S = 3.0, 0.25
_SIGN_OFFS = 5
"""A sign-off is sent best effort, so it is repeated."""


class Link:
    """Nothing here goes round the supervisor."""

    def __init__(self, telemetry: Telemetry, publish: Publish) -> None:
        self._telemetry, self.publish = telemetry, publish
        self._waiting: dict[str, asyncio.Future[Reply]] = {}
        self._sign_offs = {topics.JOY: 0, topics.OPERATOR: 0}
        self._piloting = False

    def hear(self, reply: Reply) -> None:
        """Take a reply, which may be another operator's."""
        if (waiting := self._waiting.get(reply.tag)) and not waiting.done():
            waiting.set_result(reply)

    async def ask(self, words: str) -> str:
        """The mode after a request. `RunError` if it is refused, or if nothing answers."""
        stamp_ns, urgent = self._telemetry.stamp_ns, words in ALWAYS_SAFE
        if stamp_ns is None and not urgent:
            raise RunError("not sent, as the vehicle is not heard")
        tag = f"console {secrets.token_hex(4)}"
        answer = self._waiting[tag] = asyncio.Future[Reply]()
        try:
            for _ in range(round(_PATIENCE_S / _REPEAT_S) if urgent else 1):
                # Stamped by the stack's own clock, so that it expires if a link holds it up.
                self.publish(topics.REQUEST, Request(stamp_ns or 0, tag, words))
                await asyncio.wait([answer], timeout=_REPEAT_S if urgent else _PATIENCE_S)
                if answer.done():
                    break
            else:
                raise RunError("the vehicle did not answer, and may or may not have obeyed")
        finally:
            del self._waiting[tag]
        if not answer.result().accepted:
            raise RunError(answer.result().message)
        return answer.result().message

    def pilot(self, sticks: Mapping[Any, float]) -> None:
        """Send sticks as the joystick that the vehicle's file describes would."""
        scene = self._telemetry.scene
        if not scene:
            return
        settings = scene["safety"]["pilot"]
        mapped, button = settings["sticks"], settings["dead_man_button"]
        axes = [0.0] * (1 + max((stick["index"] for stick in mapped.values()), default=0))
        for axis, stick in mapped.items():
            axes[stick["index"]] = sticks.get(axis, 0.0) * (-1 if stick["reverse"] else 1)
        buttons = () if button is None else (*[0] * button, int(any(axes)))
        stamp_ns = 0 if scene["simulated_time"] else time.time_ns()
        self.publish(topics.JOY, Joystick(stamp_ns, tuple(axes), buttons))
        self._piloting, self._sign_offs[topics.JOY] = True, 0

    def stop_piloting(self) -> None:
        """Take the joystick away, so that the supervisor does not miss it later."""
        if self._piloting:
            self._piloting, self._sign_offs[topics.JOY] = False, _SIGN_OFFS
            self.tick()

    def attend(self) -> None:
        """An operator is there.

        A heartbeat would end a hold when the console died, so there is one only where the vehicle's
        file asks for an operator. Otherwise a lost page is reported, as `operator lost`.
        """
        if self._telemetry.scene.get("safety", {}).get("require_operator"):
            self._sign_offs[topics.OPERATOR] = 0
            self.publish(topics.OPERATOR, Flag(True))

    def sign_off(self) -> None:
        """No operator is to be missed."""
        self._sign_offs[topics.OPERATOR] = _SIGN_OFFS

    def forget_sign_off(self) -> None:
        """A sign-off that followed `operator lost` would undo it."""
        self._sign_offs[topics.OPERATOR] = 0

    def tick(self) -> None:
        """Repeat the sign-offs."""
        for topic, left in self._sign_offs.items():
            if left:
                self._sign_offs[topic] = left - 1
                self.publish(topic, Joystick(0, (), ()) if topic == topics.JOY else Flag(False))
