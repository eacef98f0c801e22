"""The web server. It answers only requests that carry its token, and name its own address."""

import asyncio
import hmac
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from aiohttp import WSCloseCode, WSMsgType, web
from pydantic import ValidationError

from moonpool.console import messages
from moonpool.console.address import Address
from moonpool.console.station import Station
from moonpool.console.viewer import Viewer

MOST_VIEWERS = 16
_PING_S = 30.0
_PAGE = Path(__file__).with_name("page")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "connect-src 'self'; img-src data:; frame-ancestors 'none'; base-uri 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


@asynccontextmanager
async def serving(station: Station, address: Address, on: socket.socket) -> AsyncIterator[None]:
    """Serve the page and its socket.

    The page's files have the token in their path. A cookie would be sent to every other program
    that serves on the same computer, whatever its port.
    """
    files = {
        path.name: path.read_text("utf-8") for path in _PAGE.iterdir() if path.suffix in _TYPES
    }

    @web.middleware
    async def guard(request: web.Request, handler: _Handler) -> web.StreamResponse:
        if problem := _objection(request, address):
            raise web.HTTPForbidden(text=problem)
        return await handler(request)

    async def file(request: web.Request) -> web.Response:
        name = request.match_info.get("name", "index.html")
        if name not in files:
            raise web.HTTPNotFound
        text = files[name].replace("{token}", address.token) if ".html" in name else files[name]
        return web.Response(text=text, content_type=_TYPES[Path(name).suffix], headers=_HEADERS)

    async def connect(request: web.Request) -> web.StreamResponse:
        return await _converse(station, request)

    app = web.Application(middlewares=[guard], client_max_size=1024)
    app.add_routes([web.get("/", file), web.get("/ws", connect), web.get("/{token}/{name}", file)])
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.1)
    await runner.setup()
    await web.SockSite(runner, on).start()
    try:
        yield
    finally:
        station.close()
        await runner.cleanup()


def _objection(request: web.Request, address: Address) -> str:
    """Host keeps out a site whose name points here. Origin keeps out another site's script."""
    reached = request.get_extra_info("sockname", ("",))[0]
    names = {reached, f"[{reached}]", address.host.lower(), "localhost", "127.0.0.1"}
    hosts = {f"{name}:{address.port}" for name in names} | (names if address.port == 80 else set())
    host = request.headers.get("Host", "").lower()
    if host not in hosts:
        return "Open the console by its computer's address and its own port, not by another name."
    if request.headers.get("Origin", f"http://{host}").lower() != f"http://{host}":
        return "Another site may not use the console."
    token = request.match_info.get("token") or request.query.get("token", "")
    if not hmac.compare_digest(token.encode(errors="replace"), address.token.encode()):
        return "Open the address that the console printed, with its token."
    return ""


async def _converse(station: Station, request: web.Request) -> web.StreamResponse:
    if len(station.viewers) >= MOST_VIEWERS:
        raise web.HTTPTooManyRequests(text="Too many browsers are connected.")
    line = web.WebSocketResponse(
        timeout=1.0, heartbeat=_PING_S, max_msg_size=messages.MOST_BYTES, compress=False
    )
    await line.prepare(request)
    viewer = Viewer(line.send_str)
    station.join(viewer)
    writer = asyncio.create_task(viewer.write())
    try:
        async for message in line:
            if message.type is not WSMsgType.TEXT or not viewer.admits(len(message.data)):
                break
            _hear(station, viewer, message.data)
    finally:
        station.leave(viewer)
        writer.cancel()
        with suppress(asyncio.CancelledError, ConnectionError):
            await writer
    await line.close(code=WSCloseCode.POLICY_VIOLATION, message=b"too much, or not text")
    return line


def _hear(station: Station, viewer: Viewer, text: str) -> None:
    try:
        message = messages.parse(text)
    except ValidationError as error:
        first = error.errors()[0]
        problem = f"{' '.join(map(str, first['loc'][1:]))} {first['msg']}".strip()[:200]
        viewer.note(reply={"to": "message", "accepted": False, "text": problem})
    else:
        station.hear(viewer, message)
