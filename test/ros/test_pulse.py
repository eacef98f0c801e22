"""The launcher's watchdog, on real processes."""

import os
import signal
import subprocess
import sys

import pytest

from moonpool.ros import pulse

PROGRAM = """
import time
from moonpool.ros.pulse import Pulse
own = Pulse()
own.beat()
print(flush=True)
for _ in range(600):
    time.sleep(0.1)
    {}
"""


@pytest.mark.parametrize(("each_turn", "killed"), [("own.beat()", False), ("pass", True)])
def test_only_a_process_that_stops_beating_is_killed(monkeypatch, each_turn, killed):
    monkeypatch.setattr(pulse, "HUNG_S", 1.0)
    watchdog = pulse.Watchdog()
    command, environment = [sys.executable, "-c", PROGRAM.format(each_turn)], watchdog.watch("x")
    with subprocess.Popen(command, env=os.environ | environment, stdout=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            assert process.wait(30 if killed else 2) == -signal.SIGKILL and killed
        except subprocess.TimeoutExpired:
            assert not killed
        finally:
            watchdog.close()
            process.kill()
