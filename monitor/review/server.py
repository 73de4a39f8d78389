"""Serves the page and its data on loopback, to the one who holds the token."""

import asyncio
import contextlib
import os
import secrets
import signal
import socket
import threading
import webbrowser
from collections.abc import Callable
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware
from pydantic import ValidationError

from monitor.review.api import Api
from replay.errors import InputError

_LOOPBACK = "127.0.0.1"
_OWN_NAMES = (_LOOPBACK, "localhost")
_PAGE = Path(__file__).with_name("page")
# Stated here, because Windows takes a file's type from its registry, where it may be wrong.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'self'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_LARGEST_REQUEST_BYTES = 65536


def listen(port: int) -> socket.socket:
    """Take a port on loopback; for 0, any free one."""
    try:
        return socket.create_server((_LOOPBACK, port))
    except OSError as error:
        reason = os.strerror(error.errno or 0).lower()
        raise InputError(f"cannot listen on port {port}: {reason}; try another --port") from error


def serve(api: Api, listener: socket.socket, on_ready: Callable[[str], None]) -> None:
    """Serve until interrupted. `on_ready` gets the page's address."""
    token = secrets.token_urlsafe(24)

    async def run() -> None:
        runner = web.AppRunner(application(api, token), access_log=None, shutdown_timeout=2)
        await runner.setup()
        stopped = asyncio.Event()
        with contextlib.suppress(NotImplementedError):  # Windows has no such signal.
            asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stopped.set)
        try:
            await web.SockSite(runner, listener).start()
            on_ready(f"http://{_LOOPBACK}:{listener.getsockname()[1]}/?token={token}")
            await stopped.wait()
        finally:
            await runner.cleanup()

    with contextlib.suppress(KeyboardInterrupt):
        asyncio.run(run())


def open_browser(address: str) -> None:
    """Do not wait for it: a browser in the terminal returns only when it is closed."""
    threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()


def application(api: Api, token: str) -> web.Application:
    """The page lies at `/?token=TOKEN`, and all that it asks for under `/TOKEN/`.

    There is no cookie, which a browser would also send to every other port of this machine.
    """
    files = {path.name: path for path in _PAGE.iterdir() if path.suffix in _TYPES}

    async def page(_request: web.Request) -> web.Response:
        text = (_PAGE / "index.html").read_text("utf-8").replace("TOKEN", token)
        return web.Response(text=text, content_type="text/html")

    async def file(request: web.Request) -> web.Response:
        if (path := files.get(request.match_info["name"])) is None:
            raise web.HTTPNotFound
        return web.Response(text=path.read_text("utf-8"), content_type=_TYPES[path.suffix])

    async def add_headers(_request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)

    async def close(_app: web.Application) -> None:
        api.close()

    app = web.Application(
        middlewares=[_guard(token), _bad_input], client_max_size=_LARGEST_REQUEST_BYTES
    )
    app.add_routes([web.get("/", page), web.get(f"/{token}/{{name}}", file)])
    app.add_routes(api.routes(f"/{token}/api"))
    app.on_response_prepare.append(add_headers)
    app.on_cleanup.append(close)
    return app


def _guard(token: str) -> Middleware:
    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        # A foreign Host is another site whose name was pointed at this machine.
        host = request.headers.get("Host", "")
        if host.partition(":")[0] not in _OWN_NAMES:
            raise web.HTTPForbidden(text="The review answers only as 127.0.0.1 or localhost.")
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            raise web.HTTPForbidden(text="The review answers only its own page.")
        given = request.path[1:].partition("/")[0] or request.query.get("token", "")
        if not secrets.compare_digest(given.encode(errors="replace"), token.encode()):
            raise web.HTTPForbidden(text="Open the whole address that `ecgmon review` printed.")
        return await handler(request)

    return guard


@web.middleware
async def _bad_input(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except ValidationError as error:
        first = error.errors()[0]
        raise web.HTTPBadRequest(text=" ".join([*map(str, first["loc"]), first["msg"]])) from error
    except (InputError, OSError) as error:
        raise web.HTTPBadRequest(text=str(error)) from error
