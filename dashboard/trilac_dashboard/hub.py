"""Hands each message to every websocket client, and remembers the latest of each kind."""

import asyncio
import contextlib
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import NamedTuple

import orjson

from trilac_dashboard.mailbox import Mailbox

MAX_CLIENTS = 200
MAX_KINDS = 5000  # of latest message; the one not heard for longest makes room
# Serving browsers takes far longer than one write to the broker, which should have the processor first.
SEND_AFTER_S = 0.002


class Kind(NamedTuple):
    vessel: str
    type: str
    device: str | None


class Hub:
    def __init__(self) -> None:
        self.latest: dict[Kind, str] = {}  # oldest first
        self.clients: set[Mailbox[Kind, str]] = set()
        self.published: Counter[str] = Counter()
        self.missed = 0
        self._pending: list[tuple[Kind, str]] = []

    def publish(self, kind: Kind, text: str) -> None:
        self.published[kind.type] += 1
        if self.latest.pop(kind, None) is None and len(self.latest) >= MAX_KINDS:
            del self.latest[next(iter(self.latest))]
        self.latest[kind] = text
        if self.clients:
            if not self._pending:
                asyncio.get_running_loop().call_later(SEND_AFTER_S, self._deliver)
            self._pending.append((kind, text))

    def status(self, vessel: str | None = None) -> str | None:
        """Of that vessel, or the newest of any."""
        wanted = (kind for kind in reversed(self.latest) if kind.type == "status" and vessel in (None, kind.vessel))
        return next((self.latest[kind] for kind in wanted), None)

    @contextlib.contextmanager
    def client(self, with_latest: bool) -> Iterator[Mailbox[Kind, str]]:
        self._deliver()  # or the newcomer would get these twice
        mailbox: Mailbox[Kind, str] = Mailbox()
        for kind in sorted(self.latest, key=lambda kind: kind.type != "status"):
            if kind.type == "status" or (with_latest and kind.type != "alarm"):  # a status lists the active alarms
                mailbox.put(kind, self.latest[kind])
        self.clients.add(mailbox)
        try:
            yield mailbox
        finally:
            self.clients.remove(mailbox)

    def notices(self, missed: Counter[Kind]) -> Iterator[str]:
        """For each vessel, an alarm that has already ended: a message that any client can read, or pass over."""
        self.missed += missed.total()
        by_vessel: dict[str, Counter[str]] = {}
        for kind, count in missed.items():
            by_vessel.setdefault(kind.vessel, Counter())[kind.type] += count
        for vessel, counts in by_vessel.items():
            notice = {
                "type": "alarm",
                "schema": 1,
                "vessel": vessel,
                "seq": 0,
                "time": datetime.now(UTC).isoformat(timespec="microseconds").replace("+00:00", "Z"),
                "simulated": orjson.loads(self.status(vessel) or "{}").get("simulated", False),
                "code": "messages-missed",
                "active": False,
                "subject": None,
                "text": f"This connection fell behind and missed {counts.total()} messages. The latest follow.",
                "missed": dict(counts),
            }
            yield orjson.dumps(notice).decode()

    def _deliver(self) -> None:
        pending, self._pending = self._pending, []
        for mailbox in self.clients:
            for kind, text in pending:
                mailbox.put(kind, text)
