"""UDP, TCP and HTTP on real sockets on loopback, and the lock on a port."""

import fcntl
import os
import socket
import struct
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from devices.rig import devices, until
from devices.test_ports import End
from moonpool.errors import InputError

TIOCGEXCL = 0x80045440


def udp():
    end = socket.socket(type=socket.SOCK_DGRAM)
    end.bind(("127.0.0.1", 0))
    end.settimeout(5)
    return end


def free_address():
    with udp() as end:
        return end.getsockname()


@contextmanager
def web_server(answer, version="HTTP/1.1"):
    """Yields its URL. `answer(method, path, body)` gives the status and the body."""

    class Handler(BaseHTTPRequestHandler):
        protocol_version = version

        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, text = answer(self.command, self.path, body)
            self.send_response(status)
            if version == "HTTP/1.1":
                self.send_header("Content-Length", len(text))
            self.end_headers()
            self.wfile.write(text)

        def do_PUT(self):
            self.do_GET()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def test_udp_listens_and_answers_whoever_spoke_last():
    host, other, address = End(), End(), free_address()
    url = "udp://{}:{}".format(*address)
    with host.port(url) as port, udp() as first, udp() as second:
        until(host.is_open)
        port.write(b"to nobody")
        for speaker, words in ((first, b"$A,1*00\r\n$B,2*00"), (second, b"\xfd\x00")):
            host.data.clear()
            speaker.sendto(words, address)
            until(lambda: host.data)
            assert host.data == words + (b"\r\n" if speaker is first else b"")
            port.write(b"answer")
            assert speaker.recv(100) == b"answer"
        with other.port(url):
            until(lambda: other.links)
    assert other.links == [(False, "another program has the port open. Close it.")]


def test_udpout_speaks_first():
    host = End()
    with udp() as device, host.port("udpout://{}:{}".format(*device.getsockname())) as port:
        until(host.is_open)
        port.write(b"ask")
        words, asker = device.recvfrom(100)
        device.sendto(words + b"ed", asker)
        until(lambda: host.data == b"asked")


def test_tcp_passes_both_ways_and_reports_its_loss():
    host = End()
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(5)
        with host.port(f"tcp://127.0.0.1:{server.getsockname()[1]}") as port:
            with server.accept()[0] as connection:
                until(host.is_open)
                connection.sendall(b"report")
                until(lambda: host.data == b"report")
                port.write(b"command")
                assert connection.recv(100) == b"command"
            until(lambda: (False, "lost: the device went away") in host.links)


@pytest.mark.parametrize("version", ["HTTP/1.0", "HTTP/1.1"])
def test_http_gives_each_answer_as_a_line(version):
    def answer(method, path, body):
        return (200, body) if method == "PUT" else (500, b'{\n "a": 1\n}\n')

    host = End()
    with web_server(answer, version) as url, host.port(url) as port:
        until(host.is_open)
        port.write(b'GET /x\nPUT /y {"b": 2}\n')
        until(lambda: host.data.count(b"\n") == 2)
    assert host.data == b'500 /x { "a": 1 }\n200 /y {"b": 2}\n'
    assert host.links == [(True, "")]


def test_the_system_itself_locks_an_open_port():
    def is_locked():
        return struct.unpack("i", fcntl.ioctl(far, TIOCGEXCL, bytes(4)))[0]

    near, far = os.openpty()
    host = End()
    with host.port(os.ttyname(far)):
        until(host.is_open)
        assert is_locked()
    until(lambda: not is_locked())
    os.close(near)
    os.close(far)


@pytest.mark.parametrize(
    "port",
    ["udp://127.0.0.1", "udp://127.0.0.1:99999", "tcp://:1", "http://127.0.0.1", "ftp://a:1"],
)
def test_an_address_that_could_never_open_is_refused(port):
    with pytest.raises(InputError, match=r"devices\.d\.port"):
        devices(d={"kind": "heading", "port": port})


def test_a_network_takes_no_time_unless_a_baud_rate_is_given():
    entry = {"kind": "heading", "port": "udp://127.0.0.1:5000"}
    assert devices(d=entry)["d"].baud > 1e6
    assert devices(d=entry | {"baud": 4800})["d"].baud == 4800
