"""Finds where the last run left off, so that the next uses no `seq` again."""

import logging
from dataclasses import dataclass, field
from typing import Any

import orjson

from trilac_daemon.journal.days import PATTERN, DamagedFileError, Day, describe, reading
from trilac_daemon.journal.folder import Folder
from trilac_daemon.journal.records import HEADS, Record, Run
from trilac_daemon.journal.tail import TAIL, following, read_tail
from trilac_daemon.messages import TYPES

# When messages may have been published that nothing remembers, each seq jumps by more than can have been used:
MAX_MESSAGES_PER_S = 1000  # of one type, since the last record
LEAST_JUMP = 1_000_000  # for a computer with no battery clock, which wakes believing that no time has passed

log = logging.getLogger(__name__)


@dataclass
class Resumption:
    newest: Day | None = None
    unfiled: list[Record] = field(default_factory=list)
    last_id: int = 0
    last_s: float | None = None
    last_seqs: dict[str, int] = field(default_factory=dict)
    memory: dict[str, Any] = field(default_factory=dict)
    sent_id: int = 0

    def note(self, record: Record) -> None:
        self.last_id, self.last_s = record.id, record.received_s
        if record.kind == "message":
            self.last_seqs[record.name] = record.seq
        elif record.kind == "memory":
            self.memory = orjson.loads(record.data)
        elif record.kind == "sent":
            self.sent_id = record.seq
        elif record.kind in HEADS:
            run = Run.of(record)
            self.last_seqs, self.memory, self.sent_id = run.last_seqs, run.memory, run.sent_id


def resume(folder: Folder, now_s: float) -> Resumption:
    state, damaged = _last_filed(folder)
    state.unfiled = following(state.last_id, read_tail(folder.path))
    for record in state.unfiled:
        state.note(record)
    whole = folder.take_stopped_mark() and not damaged
    new = state.last_s is None and not damaged and not any(folder.path.glob(f"{TAIL}-?"))
    if whole or new:
        return state
    if counters := folder.last_counters:
        state.last_seqs = {name: max(counters[name], state.last_seqs.get(name, 0)) for name in TYPES}
        state.sent_id = min(max(state.sent_id, counters["sent"]), state.last_id)
    else:
        jump = LEAST_JUMP + round(MAX_MESSAGES_PER_S * max(0.0, now_s - (state.last_s or 0.0)))
        state.last_seqs = {name: state.last_seqs.get(name, 0) + jump for name in TYPES}
        log.warning("The last run may have published more than its journal holds, so every seq jumps by %d", jump)
    return state


def _last_filed(folder: Folder) -> tuple[Resumption, bool]:
    """A damaged file is set aside, because it must not stop the survey."""
    damaged = False
    while True:
        try:
            days: list[Day] = []
            for path in folder.path.glob(PATTERN):
                days += filter(None, [describe(path)])
            state = Resumption(max(days, default=None))
            if state.newest:
                path = state.newest.path
                for record in _last_of_each_kind(state.newest):
                    state.note(record)
            return state, damaged
        except DamagedFileError:
            log.error("%s is damaged. It is kept as %s.damaged; try sqlite3's .recover on it", path, path.name)
            for part in path.parent.glob(f"{path.name}*"):
                part.rename(part.with_name(part.name.replace(".sqlite", ".sqlite.damaged")))
            damaged = True


def _last_of_each_kind(day: Day) -> list[Record]:
    """The last head, and what has changed since. The writer repeats `memory` and `sent`, so the search is short."""
    with reading(day.path) as database:

        def last(condition: str, order: str = "id") -> list[Record]:
            query = f"SELECT * FROM records WHERE {condition} ORDER BY {order} DESC LIMIT 1"
            return [*map(Record._make, database.execute(query))]

        records = last(f"kind IN {HEADS}")
        head_id = records[0].id if records else 0
        for kind in ("memory", "sent"):
            records += last(f"kind = '{kind}' AND id > {head_id}")
        for name in TYPES:
            records += last(f"kind = 'message' AND name = '{name}'", "seq")
        return sorted(records + last("1"))
