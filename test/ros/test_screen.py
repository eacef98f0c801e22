import os
import termios

import pytest

from moonpool.ros.screen import say


@pytest.mark.timeout(30)
def test_a_paused_terminal_holds_nothing_up_and_gets_a_bounded_backlog():
    screen, terminal = os.openpty()
    termios.tcflow(terminal, termios.TCOOFF)  # Ctrl-S
    for _ in range(10_000):
        say("x", terminal)
    termios.tcflow(terminal, termios.TCOON)
    seen = b""
    while b"." not in seen:
        say(".", terminal)
        seen += os.read(screen, 100)
    assert 0 < seen.count(b"x") < 20
