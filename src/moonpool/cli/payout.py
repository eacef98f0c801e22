"""`moonpool payout`."""

import time
from typing import Annotated

import typer

from moonpool.cli.operating import WAIT_S, Namespace, Peers, Wait
from moonpool.errors import InputError, RunError


def command(
    length: Annotated[float, typer.Argument(metavar="M", help="All that is now off the reel.")],
    namespace: Namespace = "",
    peers: Peers = "",
    wait_s: Wait = WAIT_S,
) -> None:
    """Tell the tether estimator how much is paid out, where no counter does. It moves no winch.

    Example: moonpool payout 85
    """
    from moonpool import topics
    from moonpool.messages.codec import encode
    from moonpool.ros.operator import connect
    from moonpool.signals import Health, Values

    if not 0 < length <= 1e5:
        raise InputError(f"{length:g}: give the length paid out, above 0 and at most 100000 m.")
    answers: list[Health] = []

    def hear(health: Health) -> None:
        if health.name == "tether estimator" and dict(health.details).get("typed_m") == repr(
            length
        ):
            answers.append(health)

    with connect(namespace, peers, wait_s) as operator:
        publisher, end_s = operator.publisher(topics.TETHER_LENGTH), time.monotonic() + wait_s
        operator.follow(topics.HEALTH, hear)
        while not answers and time.monotonic() < end_s:
            publisher.publish(encode(Values.of(0, {"length_m": length})))
            operator.spin(0.5, lambda: answers)
    if not answers:
        raise RunError(
            f"no tether estimator answered within {wait_s:g} s. It runs when the scenario has a "
            "`tether`; check --namespace and --peers too."
        )
    if refusal := dict(answers[0].details).get("refused"):
        raise RunError(refusal)
    print(f"{length:g} m is paid out")
