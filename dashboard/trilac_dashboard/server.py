"""Runs the app inside someone else's event loop."""

import asyncio
import contextlib
import socket
from collections.abc import AsyncIterator, Iterator

import uvicorn
from starlette.types import ASGIApp

from trilac_dashboard.guard import MAX_BODY_BYTES

MAX_CONNECTIONS = 500
# What the operating system holds for a stalled client cannot be replaced by something newer, so it is given little.
SOCKET_BUFFER_BYTES = 64 * 1024
STALLED_CLIENT_S = 120  # then it is disconnected
STOP_PATIENCE_S = 1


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
        http="h11",
        ws="websockets-sansio",
        ws_per_message_deflate=False,  # it would compress each message again for each client
        ws_max_size=MAX_BODY_BYTES,
        ws_ping_timeout=STALLED_CLIENT_S,
        limit_concurrency=MAX_CONNECTIONS,
        timeout_graceful_shutdown=STOP_PATIENCE_S,
    )
    server = _Server(config)
    running = asyncio.create_task(server.serve([listener]))
    try:
        yield
    finally:
        server.should_exit = True
        await running
