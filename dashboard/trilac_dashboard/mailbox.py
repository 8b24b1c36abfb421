"""What waits to be sent to one reader, however slow it is."""

import asyncio
import time
from collections import Counter
from collections.abc import Hashable
from typing import Generic, TypeVar

MAX_WAITING = 2000
MAX_AGE_S = 2.0

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class Mailbox(Generic[Key, Value]):
    """Holds everything, in order, while the reader keeps up. After that, only the latest value of each key."""

    def __init__(self) -> None:
        self._waiting: list[tuple[Key, Value]] = []
        self._since_s = 0.0
        self._latest: dict[Key, Value] = {}
        self._missed: Counter[Key] = Counter()
        self._filled = asyncio.Event()

    def put(self, key: Key, value: Value) -> None:
        if not self._filled.is_set():
            self._since_s = time.monotonic()
            self._filled.set()
        self._waiting.append((key, value))
        if self._latest or len(self._waiting) > MAX_WAITING or time.monotonic() - self._since_s > MAX_AGE_S:
            for key, value in self._waiting:
                if self._latest.pop(key, None) is not None:
                    self._missed[key] += 1
                self._latest[key] = value
            self._waiting.clear()

    async def take(self) -> tuple[Counter[Key], list[Value]]:
        """How many of each key were dropped, and the values to send, oldest first."""
        await self._filled.wait()
        self._filled.clear()
        taken = self._missed, [*self._latest.values(), *(value for _, value in self._waiting)]
        self._missed, self._latest, self._waiting = Counter(), {}, []
        return taken
