"""The supervisor's requests as `std_srvs/Trigger` services."""

from collections.abc import Callable
from functools import partial
from typing import Any

from std_srvs.srv import Trigger

from moonpool.signals import Mode, Reply

SERVICES = {
    "arm": "arm",
    **{f"arm/{mode.value}": f"arm {mode.value}" for mode in Mode if mode is not Mode.DISARMED},
    "disarm": "disarm",
    "emergency_stop": "stop",
    "reset": "reset",
}
"""Each service, with the words that it says."""


def offer_services(node: Any, ask: Callable[[str], Reply | None]) -> None:
    """`ask` gives the supervisor's reply, or nothing if it is not running."""

    def answer(words: str, _: Any, response: Any) -> Any:
        reply = ask(words)
        response.success = reply is not None and reply.accepted
        response.message = reply.message if reply else "the stack is not running"
        return response

    for name, words in SERVICES.items():
        node.create_service(Trigger, name, partial(answer, words))
