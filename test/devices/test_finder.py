"""Finding what is on a port, against a pseudo-terminal that garbles all but one baud rate."""

import os
import random
import select
import termios
import threading
import tty
from contextlib import contextmanager

import pytest
import yaml

from devices.rig import devices
from devices.test_codecs import FORMS, FRAMES, GGA, dvl_json
from devices.test_network import free_address, udp
from moonpool.cli import port_trials
from moonpool.devices.tools import finder
from moonpool.errors import InputError, RunError


@contextmanager
def repeating(action):
    done = threading.Event()

    def repeat():
        while not done.wait(0.02):
            action()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


@contextmanager
def talker(frame, speed):
    near, far = os.openpty()
    tty.setraw(far)
    os.set_blocking(near, False)
    noise = random.Random(1)

    def talk():
        os.write(near, frame if termios.tcgetattr(far)[4] == speed else noise.randbytes(20))

    with repeating(talk):
        yield os.ttyname(far)
    assert not select.select([near], [], [], 0)[0], "something was sent"
    os.close(near)
    os.close(far)


@pytest.mark.parametrize(("protocol", "frame"), FORMS)
def test_each_protocol_is_told_from_the_others(protocol, frame):
    wanted = "heading" if protocol == "ship" else protocol  # Its frame here has no position.
    assert finder.recognise(b"\x00\xfe\n" + (frame + b"\r\n") * 3)[0].kind.name == wanted


def test_a_dvl_in_air_is_recognised_and_noise_is_not():
    assert finder.recognise(dvl_json(velocity_valid=False))[0].kind.name == "dvl-a50"
    assert not finder.recognise(random.Random(1).randbytes(20_000))


def test_the_rate_is_found_and_the_printed_lines_load(capsys):
    with talker(FRAMES["psimssb"] + b"\r\n" + (GGA + b"\r\n") * 2, termios.B4800) as path:
        port_trials.find_device(path, 0.3)
    lines = yaml.safe_load(capsys.readouterr().out.partition("vehicle file:")[2])
    (found,) = devices(**lines["devices"]).values()
    assert (found.kind, found.port, found.baud, found.code) == ("psimssb", path, 4800, "M17")
    assert list(lines["sensors"]) == ["fix"]


def test_a_udp_port_is_heard():
    address = free_address()
    with udp() as ship, repeating(lambda: ship.sendto(GGA + b"\r\n" + FRAMES["heading"], address)):
        heard = finder.find("udp://{}:{}".format(*address), 0.1, print)
    assert (heard.baud, heard.matches[0].kind.name) == (None, "ship")


def test_silence_noise_and_a_missing_port_each_say_so(tmp_path, monkeypatch):
    monkeypatch.setattr(finder, "BAUDS", (9600,))
    for speed, words in ((termios.B9600, "nothing is heard"), (None, "no known protocol")):
        with talker(b"", speed) as path, pytest.raises(RunError, match=words):
            port_trials.find_device(path, 0.3)
    with pytest.raises(RunError, match="no such port"):
        port_trials.find_device(str(tmp_path / "absent"), 0.1)
    with pytest.raises(InputError, match="unasked"):
        port_trials.find_device("http://127.0.0.1", 0.1)
