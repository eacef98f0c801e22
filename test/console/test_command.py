"""`moonpool console` by itself, and what a launch makes of `console:=true`."""

import json
import re
import subprocess
import sys
from urllib.request import ProxyHandler, build_opener

import pytest

from moonpool.console.address import LOOPBACK, VARIABLE, listen
from moonpool.errors import InputError
from moonpool.ros.environment import ros_available
from moonpool.ros.plan import make_plan
from moonpool.ros.planned import Verdict
from ros_run import own_domain


@pytest.mark.skipif(not ros_available(), reason="needs ROS 2")
def test_it_prints_its_address_serves_with_no_stack_and_ends_on_a_signal(monkeypatch):
    command = [sys.executable, "-m", "moonpool", "console", "--port", "0"]
    with own_domain() as domain:
        monkeypatch.setenv("ROS_DOMAIN_ID", str(domain))
        process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        try:
            line = process.stdout.readline()
            assert re.fullmatch(r"console: http://127\.0\.0\.1:\d+/\?token=[\w-]{32}\n", line)
            with build_opener(ProxyHandler({})).open(line.split()[1], timeout=60) as answer:
                assert b"STOP" in answer.read()
            process.terminate()
            assert process.wait(60) == 0
        finally:
            process.kill()
            process.communicate()


def test_a_launch_checks_the_port_first_and_never_fails_with_its_console(tmp_path):
    given = {"console": "true", "out": str(tmp_path / "run")}
    with listen(LOOPBACK, 0) as taken, pytest.raises(InputError, match="cannot listen"):
        make_plan("sim", given | {"console_port": str(taken.getsockname()[1])})
    assert not (tmp_path / "run").exists()
    plan = make_plan("sim", given)
    assert {plan.verdict("console", status) for status in (0, 1, 2, -9)} == {Verdict.RESTART}
    address = json.loads(plan.environment[VARIABLE])
    assert address["host"] == LOOPBACK
    assert address["token"] not in f"{plan.program('console')} {plan.parameters}"
