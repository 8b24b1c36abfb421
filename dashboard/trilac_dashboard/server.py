"""Runs the app inside someone else's event loop."""

import asyncio
import contextlib
import socket
from collections.abc import AsyncIterator, Iterator

import uvicorn
from starlette.types import ASGIApp
from uvicorn.protocols.http.h11_impl import H11Protocol

from trilac_dashboard.guard import MAX_BODY_BYTES

MAX_CONNECTIONS = 500
# What the operating system holds for a stalled client cannot be replaced by something newer, so it is given little.
SOCKET_BUFFER_BYTES = 64 * 1024
STALLED_CLIENT_S = 120  # then it is disconnected
STOP_PATIENCE_S = 1
FIRST_REQUEST_S = 30

_FULL = b"HTTP/1.1 503 Service Unavailable\r\nConnection: close\r\n\r\nToo many connections.\n"


class _Http(H11Protocol):
    """uvicorn would keep any number of connections that never ask for anything, until no port could be opened."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        if len(self.connections) > MAX_CONNECTIONS:
            transport.write(_FULL)
            transport.close()
        else:
            self.timeout_keep_alive_task = self.loop.call_later(FIRST_REQUEST_S, self.timeout_keep_alive_handler)


class _Server(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Signals are for the program, which has more to stop than this."""
        yield


@contextlib.asynccontextmanager
async def serving(app: ASGIApp, listener: socket.socket) -> AsyncIterator[None]:
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SOCKET_BUFFER_BYTES)
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    if hasattr(socket, "TCP_USER_TIMEOUT"):
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, STALLED_CLIENT_S * 1000)
    config = uvicorn.Config(
        app,
        lifespan="off",
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        http=_Http,
        ws="websockets-sansio",
        ws_per_message_deflate=False,  # it would compress each message again for each client
        ws_max_size=MAX_BODY_BYTES,
        ws_ping_timeout=STALLED_CLIENT_S,
        timeout_graceful_shutdown=STOP_PATIENCE_S,
    )
    server = _Server(config)
    running = asyncio.create_task(server.serve([listener]))
    try:
        yield
    finally:
        server.should_exit = True
        await running
