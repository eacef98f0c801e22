"""`moonpool watch`."""

import os
import select
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from moonpool.cli.operating import WAIT_S, Namespace, Peers, Wait
from moonpool.errors import RunError

if TYPE_CHECKING:
    from moonpool.cli.panel import Panel
    from moonpool.ros.operator import Operator

_BEAT_S = 0.1
_BEATS_PER_FRAME = 3
_BEATS_PER_PRINT = 50
"""Where frames cannot overwrite each other."""
_GATHER_S = 3.5
"""Fast DDS may take 3 s to find each of the other nodes."""
_KEYS = {" ": "stop", "d": "disarm"}


def command(
    once: Annotated[bool, typer.Option("--once", help="Print the panel once, and exit.")] = False,
    passive: Annotated[
        bool, typer.Option("--passive", help="Only look: do not count as an operator.")
    ] = False,
    namespace: Namespace = "",
    peers: Peers = "",
    wait_s: Wait = WAIT_S,
) -> None:
    """Show mode, position, error, beacons, thrust, tether turns and alarms.

    It is also the operator's heartbeat: if it is cut off, the operator_lost failsafe acts.
    Space is the emergency stop, d disarms, and q or Ctrl-C signs off.

    Example: moonpool watch --peers 192.168.2.2
    """
    import rich

    from moonpool.cli.panel import SHOWN, Panel
    from moonpool.ros.operator import connect

    with connect(namespace, peers, wait_s) as operator:
        panel = Panel()
        for topic in SHOWN:
            operator.follow(topic, partial(panel.hear, topic))
        operator.await_stack()
        if once:
            operator.spin(_GATHER_S)
            rich.print(panel)
            return
        operator.ask("ping")  # a panel whose emergency stop cannot arrive must not be shown
        # Only a person signs off. This puts the terminal right, and lets the failsafe act.
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
        with suppress(KeyboardInterrupt):
            _watch(operator, panel, passive)
        for _ in range(0 if passive else 3):  # it is sent best-effort
            operator.heartbeat(False)
            operator.spin(_BEAT_S)


def _watch(operator: "Operator", panel: "Panel", passive: bool) -> None:
    from itertools import count

    import rich
    from rich.live import Live

    terminal = rich.get_console().is_terminal
    panel.footer = "space: emergency stop   d: disarm   q: quit" + "   (passive)" * passive
    with _keys() as pressed, Live(auto_refresh=False, screen=terminal) as live:
        for beat in count():
            operator.spin(_BEAT_S)
            if panel.is_current and not passive:  # one who cannot see the vehicle is not watching
                operator.heartbeat(True)
            keys = pressed()
            for words in (words for key, words in _KEYS.items() if key in keys):
                with suppress(RunError):  # the panel then shows that nothing is heard
                    operator.ask(words)
            if "q" in keys:
                return
            if terminal and beat % _BEATS_PER_FRAME == 0:
                live.update(panel, refresh=True)
            elif not terminal and beat % _BEATS_PER_PRINT == _BEATS_PER_FRAME:
                rich.print(panel, flush=True)


@contextmanager
def _keys() -> Iterator[Callable[[], str]]:
    """A function that gives the keys pressed since it was last called."""
    import termios
    import tty

    if not sys.stdin.isatty():
        yield str
        return
    keyboard = sys.stdin.fileno()
    before = termios.tcgetattr(keyboard)

    def pressed() -> str:
        waiting = select.select([keyboard], [], [], 0)[0]
        typed = os.read(keyboard, 256).decode(errors="ignore") if waiting else ""
        return typed.partition("\033")[0].lower()  # the left arrow, for one, ends in D

    tty.setcbreak(keyboard)
    try:
        yield pressed
    finally:
        with suppress(termios.error):
            termios.tcsetattr(keyboard, termios.TCSAFLUSH, before)
