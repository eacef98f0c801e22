"""The socket that takes requests from this user on this computer."""

import os
import signal
import socket
import tempfile
import threading
import time
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from moonpool import topics
from moonpool.errors import RunError
from moonpool.ros.local_requests import Listener, ask_locally
from moonpool.signals import Reply
from ros_run import RosRun, unhurried


@pytest.fixture
def folder(monkeypatch):
    with tempfile.TemporaryDirectory() as short:  # a socket's path is limited to 108 bytes
        monkeypatch.setattr(tempfile, "tempdir", short)
        monkeypatch.setenv("ROS_DOMAIN_ID", "7")
        yield Path(short, f"moonpool-requests-{os.getuid()}")


@contextmanager
def serving(ask=lambda words, _: Reply(0, "", words != "arm", f"heard {words}")):
    done = threading.Event()

    def serve():
        while not done.wait(0.005):
            listener.serve()

    with closing(Listener("/rov", ask)) as listener:
        (thread := threading.Thread(target=serve)).start()
        try:
            yield
        finally:
            done.set()
            thread.join()


def test_only_the_stack_of_that_domain_and_namespace_answers(folder, monkeypatch):
    with serving():
        assert folder.stat().st_mode & 0o777 == 0o700
        assert ask_locally("disarm", "rov", 9) == "heard disarm"
        with pytest.raises(RunError, match="heard arm"):
            ask_locally("arm", "/rov", 9)
        assert ask_locally("disarm", "", 9) is None
        monkeypatch.setenv("ROS_DOMAIN_ID", "8")
        assert ask_locally("disarm", "rov", 9) is None
    assert not any(folder.iterdir())


def test_a_folder_that_others_can_enter_is_not_used(folder):
    folder.mkdir()
    folder.chmod(0o755)
    with serving():
        assert ask_locally("disarm", "rov", 9) is None
        assert not any(folder.iterdir())


def test_a_stack_that_is_not_running_is_left_to_ros(folder):
    with serving(lambda *_: None):
        assert ask_locally("disarm", "rov", 9) is None


def test_nonsense_a_second_stack_and_a_dead_one(folder):
    with serving(), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as other:
        (path,) = folder.iterdir()
        for nonsense in (b"", b"\xff arm", b"arm now", b"1 from no address"):
            other.sendto(nonsense, str(path))
        other.bind(f"{path}0")
        assert ask_locally("disarm", "rov", 9) is None
        other.close()
        assert ask_locally("disarm", "rov", 9) == "heard disarm"
        assert list(folder.iterdir()) == [path]


def test_a_request_is_recorded_and_one_that_was_held_up_is_refused(tmp_path, monkeypatch):
    with RosRun(tmp_path, "hil", duration_s=1e6, one_process=True, **unhurried()) as run:
        monkeypatch.setenv("ROS_DOMAIN_ID", str(run.domain))
        probe = run.probe()
        probe.await_mode("mission")
        assert ask_locally("disarm", "", 60) == "disarmed"
        supervisor = run.node("supervisor")
        supervisor.send_signal(signal.SIGSTOP)
        with pytest.raises(RunError, match="may or may not"):
            ask_locally("arm", "", 0.5)
        time.sleep(2)
        supervisor.send_signal(signal.SIGCONT)
        assert run.moonpool("disarm", "--wait-s", 60).stdout == "disarmed\n"
        run.interrupt()
    assert [request.words for _, request in run.recorded(topics.REQUEST)][-3:] == [
        "disarm",
        "arm",
        "disarm",
    ]
    refused = [reply.message for _, reply in run.recorded(topics.REPLY) if not reply.accepted]
    assert "stale" in refused[-1]
