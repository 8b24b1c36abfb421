"""The last bytes from a device, shown as lines of text."""

import re
from collections import deque

MAX_BYTES = 16 * 1024
MAX_CHUNKS = 4096
MAX_LINES = 100
MAX_SHOWN_BYTES = 200  # of one line


def printable(line: bytes) -> str:
    """Safe for a terminal and a page: all but plain ASCII is written as \\xNN."""
    shown = "".join(chr(byte) if 32 <= byte < 127 else f"\\x{byte:02x}" for byte in line[:MAX_SHOWN_BYTES])
    return shown + "…" * (len(line) > MAX_SHOWN_BYTES)


class RawLines:
    def __init__(self) -> None:
        self._chunks: deque[tuple[float, bytes]] = deque()
        self._bytes = 0
        self._trimmed = False

    def add(self, received_s: float, data: bytes) -> None:
        self._chunks.append((received_s, data))
        self._bytes += len(data)
        while len(self._chunks) > 1 and (self._bytes > MAX_BYTES or len(self._chunks) > MAX_CHUNKS):
            self._bytes -= len(self._chunks.popleft()[1])
            self._trimmed = True

    def lines(self) -> list[tuple[float, str]]:
        """Each with the time of its last byte, oldest first. The last may be unfinished."""
        lines: list[tuple[float, bytes]] = []
        begun, received_s = b"", 0.0
        for received_s, data in self._chunks:
            *ended, begun = re.split(rb"[\r\n]", begun[: MAX_SHOWN_BYTES + 1] + data)
            lines += ((received_s, line) for line in ended if line)
        if self._trimmed:
            del lines[:1]  # its beginning has gone
        if begun:
            lines.append((received_s, begun))
        return [(time_s, printable(line)) for time_s, line in lines[-MAX_LINES:]]
