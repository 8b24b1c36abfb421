"""Writes the journal without ever holding up a fix.

Records go to the tail before their messages are published, and from memory to the day's file twice a second.
While the disk fails they stay in memory, and are filed when it returns.
"""

import dataclasses
import logging
import sqlite3
import threading
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

import orjson

from trilac_daemon.journal.days import DayFiles
from trilac_daemon.journal.folder import Folder
from trilac_daemon.journal.reader import Journal
from trilac_daemon.journal.records import Kind, Record, Run
from trilac_daemon.journal.recovery import resume
from trilac_daemon.journal.tail import Tail
from trilac_daemon.messages import Message, encode, iso_time
from trilac_solver.units import DAY_S

FILE_EVERY_S = 0.5  # with the time that a commit takes, the most that a power cut costs
STALLED_AFTER_S = 2.0
CLOSE_PATIENCE_S = 5.0
REPEAT_STATE_EVERY_S = 60.0
MAX_UNFILED_BYTES = 32 * 2**20
RECORD_OVERHEAD_BYTES = 300  # of the Python objects around the data

log = logging.getLogger(__name__)


class JournalWriter:
    """Its methods are for one thread, the event loop's."""

    def __init__(self, folder: Folder, run: Run) -> None:
        self.folder, path = folder, folder.path
        state = resume(folder, run.start_s)
        folder.start_counting(state.last_seqs, state.sent_id)
        self._tail = Tail(path, folder.volatile, state.unfiled)
        self.last_seqs, self.memory, self.sent_id = state.last_seqs, state.memory, state.sent_id
        self.last_id, self.start_s = state.last_id, run.start_s
        self.lost = 0  # records for which there was no room, on the disk or in memory
        self._unfiled = deque(state.unfiled)
        self._added_bytes, self._filed_bytes = sum(map(_size, state.unfiled)), 0  # one thread writes each
        self.reader = Journal(path, lambda: list(self._unfiled.copy()))
        self._run = run
        self._day = run.start_s // DAY_S
        self._recorded_sent_id, self._repeated_s = self.sent_id, run.start_s
        self._files = DayFiles(path, state.newest)
        self._error: str | None = None
        self._filing_since_s: float | None = None
        self._closing = threading.Event()
        self._append([self._head("start", run.start_s)])
        self._thread = threading.Thread(target=self._keep_filing, name="journal", daemon=True)
        self._thread.start()

    def write(
        self, now_s: float, cause: tuple[Kind, str, bytes] | None, messages: Sequence[Message] = ()
    ) -> list[Record]:
        """Records a cause (kind, name, data) and its messages. Returns the messages' records, ready to publish."""
        if now_s // DAY_S > self._day:
            self._day = now_s // DAY_S
            self._append([self._head("day", now_s)])
        records = [Record(self.last_id + 1, now_s, cause[0], cause[1], 0, "", cause[2])] if cause else []
        for message in messages:
            name, seq = message["type"], message["seq"]
            self.last_seqs[name] = seq
            payload = bytes(memoryview(encode(message)))  # orjson's own buffer is several times too large to keep
            records.append(
                Record(self.last_id + len(records) + 1, now_s, "message", name, seq, message["time"], payload)
            )
        if self.unfiled_bytes > MAX_UNFILED_BYTES:
            self.lost += len(records)
            records = [record._replace(id=self.last_id) for record in records]
        elif records:
            self._append(records)
        for message in messages:  # only now, so that a kill before the tail's write leaves no gap
            self.folder.count(message["type"], message["seq"])
        return records[1:] if cause else records

    def published(self) -> None:
        """Starts the work that had to wait until what `write` returned was on its way."""
        self._tail.copy_soon()

    def remember(self, now_s: float, memory: dict[str, Any]) -> None:
        """Records the engine's memory and the broker's progress, if they have changed."""
        due = now_s - self._repeated_s > REPEAT_STATE_EVERY_S
        if due:
            self._repeated_s = now_s
        data = orjson.dumps(memory)
        if due or data != orjson.dumps(self.memory):
            self.write(now_s, ("memory", "", data))
            self.memory = orjson.loads(data)
        if (due or self.sent_id != self._recorded_sent_id) and self.unfiled_bytes <= MAX_UNFILED_BYTES:
            self._append([Record(self.last_id + 1, now_s, "sent", seq=self.sent_id)])
            self._recorded_sent_id = self.sent_id

    def restart(self, now_s: float) -> None:
        """Records that a new engine takes over, so that a replay changes engines at the same place."""
        self._append([self._head("start", now_s)])

    def note_sent(self, record_id: int) -> None:
        self.sent_id = record_id
        self.folder.count("sent", record_id)

    @property
    def unfiled_bytes(self) -> int:
        return self._added_bytes - self._filed_bytes

    @property
    def problem(self) -> str | None:
        """What is wrong with the disk, in words."""
        now_s = time.monotonic()
        if now_s - min(self._filing_since_s or now_s, self._tail.copying_since_s or now_s) > STALLED_AFTER_S:
            return self._error or "the disk has stopped answering"
        return self._error or self._tail.error

    def close(self) -> None:
        self._closing.set()
        self._thread.join(CLOSE_PATIENCE_S)
        all_filed = not self._unfiled and not self._thread.is_alive()
        if not all_filed:
            log.error("The last %d records could not be filed: %s", len(self._unfiled), self.problem)
        self._tail.close(remove=all_filed)
        if all_filed and not self.lost:
            self.folder.mark_stopped()

    def _head(self, kind: Kind, now_s: float) -> Record:
        state: dict[str, Any] = {"last_seqs": self.last_seqs, "memory": self.memory, "sent_id": self.sent_id}
        run = dataclasses.replace(self._run, start_s=now_s, **state)
        return Record(self.last_id + 1, now_s, kind, iso_time(now_s)[:10], data=orjson.dumps(run))

    def _append(self, records: list[Record]) -> None:
        self.last_id = records[-1].id
        self._added_bytes += sum(map(_size, records))
        self._unfiled.extend(records)
        self._tail.write(records)

    def _keep_filing(self) -> None:
        while True:
            last_time = self._closing.is_set()
            self._filing_since_s = started_s = time.monotonic()
            self._file()
            self._filing_since_s = None
            if last_time:
                return self._files.close()
            self._closing.wait(max(FILE_EVERY_S / 10, started_s + FILE_EVERY_S - time.monotonic()))

    def _file(self) -> None:
        try:
            records = list(self._unfiled.copy())
            if self._error:
                self._files.add(records[:1])  # learns cheaply whether the disk is back
            self._files.add(records)
            self._error = None
        except (OSError, sqlite3.Error) as error:
            self._error = str(error)
        self._tail.filed_id = self._files.last_id
        while self._unfiled and self._unfiled[0].id <= self._files.last_id:
            self._filed_bytes += _size(self._unfiled.popleft())


def _size(record: Record) -> int:
    return len(record.data) + RECORD_OVERHEAD_BYTES
