"""Writes to a TCP reader that may be slow, at no cost to anything else."""

import asyncio
import socket
from collections.abc import Callable

from trilac_dashboard.mailbox import Mailbox

# What the operating system holds cannot be replaced by something newer, so it is given little.
SOCKET_BUFFER_BYTES = 8192


class LatestSender:
    """A reader that falls behind is sent `notice` of how many of each key it missed, and then the latest of each."""

    def __init__(self, writer: asyncio.StreamWriter, notice: Callable[[dict[str, int]], bytes] | None = None) -> None:
        self._writer, self._notice = writer, notice
        self._mailbox: Mailbox[str, bytes] = Mailbox()
        writer.transport.set_write_buffer_limits(0)
        writer.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SOCKET_BUFFER_BYTES)

    def send(self, key: str, data: bytes) -> None:
        self._mailbox.put(key, data)

    async def run(self) -> None:
        """Until it is cancelled, or raises OSError because the reader has gone. Either way the connection is closed."""
        try:
            while True:
                missed, values = await self._mailbox.take()
                if missed and self._notice:
                    values.insert(0, self._notice(dict(missed)))
                self._writer.write(b"".join(values))
                await self._writer.drain()
        finally:
            self._writer.transport.abort()
