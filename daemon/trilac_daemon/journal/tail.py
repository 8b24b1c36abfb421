"""The tail: the newest records, written before they are published and kept until a day file has them.

A SQLite commit for every fix would be most of its delay, and would wear out a memory card. One plain write survives
kill -9 just as well. Two files take turns, each overwritten from its start once all that it holds has been filed.
"""

import itertools
import os
import queue
import struct
import threading
import time
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from trilac_daemon.journal.records import Record

NAMES = ("tail-a", "tail-b")
MAX_WAIT_S = 0.03  # for one write; with the rest of a fix's delay, under the 50 ms that a stalled disk may cost
MAX_WAITING_WRITES = 1000
MAX_FRAME_BYTES = 2**26

_FRAME = struct.Struct("<II")  # length and CRC-32 of what follows
_FIELDS = struct.Struct("<QdQH")  # id, received_s, seq, length of the texts; then the texts, and the data


def _framed(record: Record) -> bytes:
    texts = f"{record.kind}\0{record.time}\0{record.name}".encode()
    body = _FIELDS.pack(record.id, record.received_s, record.seq, len(texts)) + texts + record.data
    return _FRAME.pack(len(body), zlib.crc32(body)) + body


def _read(path: Path) -> Iterator[Record]:
    """Up to the first frame that is torn, or the remains of one from an earlier turn."""
    if not path.exists():
        return
    with path.open("rb") as file:
        while len(frame := file.read(_FRAME.size)) == _FRAME.size:
            length, crc = _FRAME.unpack(frame)
            if not _FIELDS.size <= length <= MAX_FRAME_BYTES or zlib.crc32(body := file.read(length)) != crc:
                return
            record_id, received_s, seq, texts = _FIELDS.unpack_from(body)
            kind, time_text, name = body[_FIELDS.size : _FIELDS.size + texts].decode().split("\0", 2)
            yield Record(record_id, received_s, kind, name, seq, time_text, body[_FIELDS.size + texts :])  # type: ignore[arg-type]


def read_tail(folder: Path) -> list[Record]:
    return [record for name in NAMES for record in _read(folder / name)]


def following(last_id: int, records: Iterable[Record]) -> list[Record]:
    """Those that carry on from `last_id` without a break."""
    by_id = {record.id: record for record in records}
    return [by_id[record_id] for record_id in itertools.takewhile(by_id.__contains__, itertools.count(last_id + 1))]


class Tail:
    """Writes in a thread of its own, so that the caller can stop waiting for a disk that has stalled."""

    def __init__(self, folder: Path, unfiled: list[Record]) -> None:
        self.filed_id = 0  # set by whoever files the records
        self.error: OSError | None = None
        self._paths = [folder / name for name in NAMES]
        self._files = [
            os.open(path, os.O_WRONLY | os.O_CREAT | getattr(os, "O_BINARY", 0), 0o666) for path in self._paths
        ]
        self._last_ids = [0, 0]  # as in _files, the one in use is first
        self._offset = 0
        self._writes: queue.SimpleQueue[tuple[bytes, int] | None] = queue.SimpleQueue()
        self._done: queue.SimpleQueue[None] = queue.SimpleQueue()
        self._outstanding = 0
        self._asked_s = 0.0
        # What an earlier run left beyond `unfiled` has ids that this run will use.
        self._write(b"".join(map(_framed, unfiled)), unfiled[-1].id if unfiled else 0)
        if not self.error:
            os.ftruncate(self._files[0], self._offset)
            os.ftruncate(self._files[1], 0)
        self._thread = threading.Thread(target=self._run, name="journal tail", daemon=True)
        self._thread.start()

    def write(self, records: list[Record], wait: bool) -> bool:
        """True if the records are known to be with the operating system. While an earlier write is late, none waits."""
        self._collect()
        if self._outstanding >= MAX_WAITING_WRITES:
            return False
        now_s = time.monotonic()
        if not self._outstanding:
            self._asked_s = now_s
        self._outstanding += 1
        self._writes.put((b"".join(map(_framed, records)), records[-1].id))
        deadline_s = self._asked_s + MAX_WAIT_S
        try:
            while wait and self._outstanding:
                self._done.get(timeout=max(0.0, deadline_s - time.monotonic()))
                self._outstanding -= 1
        except queue.Empty:
            return False
        return wait and self.error is None

    @property
    def late_s(self) -> float:
        self._collect()
        return time.monotonic() - self._asked_s if self._outstanding else 0.0

    def close(self, remove: bool) -> None:
        self._writes.put(None)
        self._thread.join(1.0)
        if remove:
            for path in self._paths:
                path.unlink(missing_ok=True)

    def _collect(self) -> None:
        while not self._done.empty():
            self._done.get()
            self._outstanding -= 1

    def _run(self) -> None:
        while write := self._writes.get():
            if self._last_ids[1] <= self.filed_id and self._offset:
                self._files.reverse()
                self._last_ids.reverse()
                self._offset = 0
            self._write(*write)
            self._done.put(None)
        for file in self._files:
            os.close(file)

    def _write(self, data: bytes, last_id: int) -> None:
        try:
            written = 0
            while written < len(data):
                written += _write_at(self._files[0], data[written:], self._offset + written)
        except OSError as error:
            self.error = error
        else:
            self._offset += written
            self._last_ids[0], self.error = last_id, None


def _write_at(file: int, data: bytes, offset: int) -> int:
    if hasattr(os, "pwrite"):
        return os.pwrite(file, data, offset)
    os.lseek(file, offset, os.SEEK_SET)
    return os.write(file, data)
