"""Ports on real pseudo-terminals and a real socket on loopback."""

import os
import socket
import time
from contextlib import closing

import pytest

from devices.rig import until
from moonpool.devices.links.port import Port
from moonpool.devices.links.terminal import Terminal
from moonpool.errors import InputError


class End:
    def __init__(self):
        self.data, self.links = bytearray(), []

    def port(self, url):
        return closing(
            Port(str(url), 115200, self.data.extend, lambda *link: self.links.append(link))
        )

    def terminal(self, path):
        return closing(Terminal(path, self.data.extend))

    def is_open(self):
        return self.links[-1:] == [(True, "")]


def test_every_byte_passes_both_ways_and_the_last_write_outlives_close(tmp_path):
    host, device, every = End(), End(), bytes(range(256))
    with device.terminal(tmp_path / "d") as terminal:
        terminal.write(b"stale")
        with host.port(tmp_path / "d") as port:
            until(host.is_open)
            terminal.write(every)
            until(lambda: host.data == every)
            port.write(every)
        port.write(b"too late")
        until(lambda: device.data == every)
    assert not list(tmp_path.iterdir())


def test_a_port_absent_at_first_or_unplugged_comes_back_with_nothing_queued(tmp_path):
    host, device = End(), End()
    descriptors = len(os.listdir("/dev/fd"))  # noqa: PTH208
    with host.port(tmp_path / "d") as port:
        until(lambda: host.links)
        assert "no such port" in host.links[0][1]
        port.write(b"old")
        with device.terminal(tmp_path / "d") as terminal:
            until(host.is_open)
            terminal.unplug()
            until(lambda: not host.is_open())
            port.write(b"old")
            terminal.plug()
            until(host.is_open)
            port.write(b"new")
            until(lambda: device.data)
    assert device.data == b"new"
    until(lambda: len(os.listdir("/dev/fd")) <= descriptors)  # noqa: PTH208


def test_a_second_user_is_refused(tmp_path):
    first, second = End(), End()
    with End().terminal(tmp_path / "d"), first.port(tmp_path / "d"):
        until(first.is_open)
        with second.port(tmp_path / "d"):
            until(lambda: second.links)
    assert second.links == [(False, "another program has the port open. Close it.")]


def test_a_line_that_takes_nothing_counts_as_lost_and_does_not_block():
    near, far = os.openpty()
    host = End()
    with host.port(os.ttyname(far)) as port:
        until(host.is_open)
        for _ in range(2000):
            port.write(b"x" * 100)
        until(lambda: len(host.links) > 1)
    os.close(near)
    os.close(far)
    assert "does not take data" in host.links[1][1]


def test_a_serial_server_is_reconnected_and_its_backlog_dropped():
    host = End()
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(5)
        with host.port(f"socket://127.0.0.1:{server.getsockname()[1]}") as port:
            server.accept()[0].close()
            until(lambda: host.links and not host.is_open())
            port.write(b"old")
            connection, _ = server.accept()
            connection.sendall(b"backlog")
            until(host.is_open)
            connection.sendall(b"fresh")
            until(lambda: host.data.endswith(b"fresh"))
            port.write(b"neutral")
        with connection:
            assert (connection.recv(100), host.data) == (b"neutral", b"fresh")


def test_a_url_with_no_descriptor_works():
    host = End()
    with host.port("loop://") as port:
        until(host.is_open)
        port.write(b"round")
        until(lambda: host.data == b"round")


def test_a_terminal_that_nobody_reads_drops_its_output(tmp_path):
    host = End()
    with End().terminal(tmp_path / "d") as terminal:
        for _ in range(200):
            terminal.write(b"x" * 1000)
        with host.port(tmp_path / "d"):
            until(host.is_open)
            time.sleep(0.02)
            terminal.write(b"new")
            until(lambda: host.data)
    assert host.data == b"new"


def test_a_terminal_replaces_no_file_and_no_link_to_a_real_device(tmp_path):
    (tmp_path / "file").write_text("mine")
    (tmp_path / "link").symlink_to(tmp_path / "file")
    for name in ("file", "link"):
        with pytest.raises(InputError, match="exists"):
            Terminal(tmp_path / name, print)
        assert (tmp_path / name).read_text() == "mine"
