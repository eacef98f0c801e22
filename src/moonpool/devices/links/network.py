"""UDP and HTTP, as lines that a `Port` can keep open."""

import http.client
import queue
import re
import select
import socket
from urllib.parse import urlsplit

LONGEST_BODY = 8000
_LONGEST_DATAGRAM = 65_535
_ANSWER_S = 1.0
_MOST_WAITING = 8
_UNENDED_SENTENCE = re.compile(rb"(?:^|[\r\n])(?:\$|wr)[ -~]{1,1000}\*[0-9A-Fa-f]{2}\Z")


class Datagrams:
    """`udp://` listens at its address and answers whoever spoke last; `udpout://` speaks first."""

    def __init__(self, url: str) -> None:
        parts = urlsplit(url)
        host = parts.hostname or "0.0.0.0"
        found = socket.getaddrinfo(host, parts.port, type=socket.SOCK_DGRAM)
        family, _, _, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        self._udp = socket.socket(family, socket.SOCK_DGRAM)
        self._peer = None
        try:
            self._udp.setblocking(False)
            if parts.scheme == "udpout":
                self._udp.connect(address)
                self._peer = address
            else:
                # Every listener gets a broadcast, but only one would get any other datagram.
                self._udp.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, host.endswith(".255"))
                self._udp.bind(address)
        except OSError:
            self._udp.close()
            raise

    def receive(self, wait_s: float) -> bytes:
        """One datagram. A last sentence that has its checksum but no line end is given one."""
        if not select.select([self._udp], [], [], wait_s)[0]:
            return b""
        try:
            data, self._peer = self._udp.recvfrom(_LONGEST_DATAGRAM)
        except BlockingIOError:
            return b""
        return data + b"\r\n" if _UNENDED_SENTENCE.search(data[-1100:]) else data

    def send(self, data: bytes) -> bool:
        """Whether the network took it. Until someone has spoken, it is dropped."""
        try:
            return self._peer is None or self._udp.sendto(data, self._peer) == len(data)
        except BlockingIOError:
            return False

    def drain(self) -> None:
        """Nothing waits to be sent."""

    def release(self, abandon: bool) -> None:
        """Close the socket."""
        self._udp.close()


class Requests:
    """`http://`, with each exchange as a line of text, so that a driver stays a block on bytes.

    The driver writes `METHOD PATH BODY`, and reads `STATUS PATH BODY`. Bodies are JSON, or empty.
    """

    def __init__(self, url: str) -> None:
        parts = urlsplit(url)
        self._waiting: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._server = http.client.HTTPConnection(parts.hostname or "", parts.port, _ANSWER_S)
        self._server.connect()

    def receive(self, wait_s: float) -> bytes:
        """Make the next request, and give its answer."""
        try:
            method, path, body = [*self._waiting.get(timeout=wait_s).split(b" ", 2), b""][:3]
        except queue.Empty:
            return b""
        try:
            return self._exchange(method, path, body)
        except ConnectionError:  # A server may close a connection that it thinks idle.
            self._server.close()
            return self._exchange(method, path, body)

    def send(self, data: bytes) -> bool:
        """Queue requests. False if the server has fallen behind."""
        for request in data.splitlines():
            self._waiting.put(request)
        return self._waiting.qsize() <= _MOST_WAITING

    def drain(self) -> None:
        """Requests that still wait are dropped."""

    def release(self, abandon: bool) -> None:
        """Close the connection."""
        self._server.close()

    def _exchange(self, method: bytes, path: bytes, body: bytes) -> bytes:
        headers = {"Content-Type": "application/json"} if body else {}
        self._server.request(method.decode(), path.decode(), body or None, headers)
        with self._server.getresponse() as response:
            answer = response.read(LONGEST_BODY + 1)
        if len(answer) > LONGEST_BODY:
            self._server.close()
        return b"%d %s %s\n" % (response.status, path, b" ".join(answer.split()))
