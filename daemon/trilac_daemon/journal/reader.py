"""Reads a journal, whether or not a daemon is writing it. Everything streams, and each call sees the journal afresh."""

import itertools
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

import orjson

from trilac_daemon.journal.days import PATTERN, Day, find_days, reading
from trilac_daemon.journal.records import HEADS, Kind, Record, Run
from trilac_daemon.journal.tail import following, read_tail
from trilac_daemon.messages import TYPES, Message, iso_time
from trilac_solver.errors import InputError

ROWS_PER_READ = 500  # a read is one transaction, and a long one would keep the daemon from trimming its log


class Journal:
    def __init__(self, path: Path, unfiled: Callable[[], list[Record]] | None = None) -> None:
        """`path` is the folder or one day's file. The daemon itself passes `unfiled`, which spares reading the tail."""
        self.path = path = Path(path)
        self._unfiled = unfiled or (lambda: read_tail(path if path.is_dir() else path.parent))
        if unfiled is None:
            if not path.exists():
                raise InputError(f"{path}: no such journal. Give the folder that [journal] dir names")
            if not any(self._parts()):
                raise InputError(f"{path}: holds no journal ({PATTERN}). Give the folder that [journal] dir names")

    def messages(
        self, types: Collection[str] | None = None, start_s: float | None = None, end_s: float | None = None
    ) -> Iterator[Message]:
        """In the order published. Times are the messages' own, from `start_s` up to but not including `end_s`."""
        return map(orjson.loads, self.payloads(types, start_s, end_s))

    def payloads(
        self, types: Collection[str] | None = None, start_s: float | None = None, end_s: float | None = None
    ) -> Iterator[bytes]:
        """The same, as the bytes that were published."""
        return (record.data for record in self._select(*_message_filter(types, start_s, end_s)))

    def count(
        self, types: Collection[str] | None = None, start_s: float | None = None, end_s: float | None = None
    ) -> int:
        condition, wanted = _message_filter(types, start_s, end_s)
        days, tail = self._parts()
        total = sum(map(wanted, tail))
        for day in days:
            with reading(day.path) as database:
                query = f"SELECT count(*) FROM records WHERE id <= ? AND {condition}"
                total += database.execute(query, (day.last_id,)).fetchone()[0]
        return total

    def page(self, message_type: str, after_seq: int, limit: int) -> list[bytes]:
        days, tail = self._parts()
        query = (
            "SELECT data FROM records WHERE kind = 'message' AND name = ? AND seq > ? AND +id <= ? ORDER BY seq LIMIT ?"
        )
        page: list[bytes] = []
        for day in days:
            with reading(day.path) as database:
                page += (
                    data
                    for (data,) in database.execute(query, (message_type, after_seq, day.last_id, limit - len(page)))
                )
        page += (r.data for r in tail if r.kind == "message" and r.name == message_type and r.seq > after_seq)
        return page[:limit]

    def records(self, kinds: Collection[Kind], after_id: int = 0) -> Iterator[Record]:
        return self._select(f"kind IN {_sql_list(kinds)}", lambda record: record.kind in kinds, after_id)

    def runs(self) -> list[Run]:
        """One for each start of the daemon, and one for the first day if the start before it is not here."""
        heads = enumerate(self.records(HEADS))
        return [Run.of(head) for index, head in heads if index == 0 or head.kind == "start"]

    def _parts(self) -> tuple[list[Day], list[Record]]:
        tail = self._unfiled()  # first, because a record leaves the tail only after it has reached a day file
        days = find_days(self.path)
        tail = following(days[-1].last_id if days else 0, tail)
        if not self.path.is_dir():
            tail = list(itertools.takewhile(lambda r: r.kind not in HEADS or self.path.name.startswith(r.name), tail))
        return days, tail

    def _select(self, condition: str, wanted: Callable[[Record], bool], after_id: int = 0) -> Iterator[Record]:
        days, tail = self._parts()
        query = f"SELECT * FROM records WHERE id > ? AND id <= ? AND {condition} ORDER BY id LIMIT {ROWS_PER_READ}"
        for day in days:
            if day.last_id > after_id:
                with reading(day.path) as database:
                    last_id = after_id
                    while rows := database.execute(query, (last_id, day.last_id)).fetchall():
                        yield from map(Record._make, rows)
                        last_id = rows[-1][0]
        yield from (record for record in tail if record.id > after_id and wanted(record))


def _sql_list(words: Collection[str]) -> str:
    return "(" + ", ".join(f"'{word}'" for word in words) + ")"


def _message_filter(
    types: Collection[str] | None, start_s: float | None, end_s: float | None
) -> tuple[str, Callable[[Record], bool]]:
    """The same test twice: in SQL for the day files, in Python for the tail. ISO 8601 times sort as text."""
    names = [name for name in TYPES if types is None or name in types]
    start, end = "" if start_s is None else iso_time(start_s), "~" if end_s is None else iso_time(end_s)
    # The plus keeps SQLite from reading by the index on seq, and then sorting for each page.
    condition = f"+kind = 'message' AND name IN {_sql_list(names)} AND time >= '{start}' AND time < '{end}'"
    return condition, lambda record: record.kind == "message" and record.name in names and start <= record.time < end
