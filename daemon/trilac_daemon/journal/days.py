"""The day files: their SQLite format, and how they are found, opened and added to."""

import contextlib
import itertools
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from trilac_daemon.journal.records import HEADS, Record
from trilac_solver.errors import InputError

FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"TRLC")
PATTERN = "*.sqlite"
ROWS_PER_INSERT = 128  # each statement must win back the interpreter lock; old SQLite takes 999 values in one
READER_PATIENCE_S = 10.0
WRITER_PATIENCE_S = 0.5

_SCHEMA = f"""
BEGIN;
CREATE TABLE records (
    id INTEGER PRIMARY KEY, received_s REAL NOT NULL, kind TEXT NOT NULL,
    name TEXT NOT NULL, seq INTEGER NOT NULL, time TEXT NOT NULL, data BLOB NOT NULL
);
CREATE INDEX by_seq ON records (name, seq) WHERE kind = 'message';
CREATE INDEX heads ON records (id) WHERE kind IN {HEADS};
CREATE VIEW messages AS
    SELECT id, name AS type, seq, time, CAST(data AS TEXT) AS json FROM records WHERE kind = 'message';
CREATE VIEW inputs AS SELECT id, received_s, name AS device, data FROM records WHERE kind = 'input';
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


class DamagedFileError(InputError):
    """A day file that SQLite cannot make sense of."""


class Day(NamedTuple):
    first_id: int
    last_id: int
    path: Path


@contextlib.contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        uri = f"{path.resolve().as_uri()}?mode=ro"
        # An export's iterator may be resumed by another thread, though never by two at once.
        with contextlib.closing(sqlite3.connect(uri, READER_PATIENCE_S, uri=True, check_same_thread=False)) as database:
            yield database
    except sqlite3.OperationalError as error:
        raise InputError(
            f"{path}: cannot be read ({error}). Copy the journal's whole folder, and read the copy"
        ) from None
    except sqlite3.DatabaseError as error:
        raise DamagedFileError(
            f"{path}: is damaged, or no journal ({error}). Move it out of the folder to read the other days"
        ) from None


def describe(path: Path) -> Day | None:
    """None for a file with no records yet, or another program's database."""
    with reading(path) as database:
        if database.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
            return None
        version = database.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path}: is in journal format version {version}, newer than this Trilac's ({FORMAT_VERSION}). "
                "Upgrade Trilac to use it"
            )
        first, last = database.execute("SELECT (SELECT min(id) FROM records), (SELECT max(id) FROM records)").fetchone()
    return None if first is None else Day(first, last, path)


def find_days(path: Path) -> list[Day]:
    """In the order written, which is not the order of the names if the computer's clock was ever wrong."""
    return sorted(filter(None, map(describe, path.glob(PATTERN) if path.is_dir() else [path])))


class DayFiles:
    """Adds records to the newest file, and begins another when a head record names a new date. For one thread."""

    def __init__(self, folder: Path, newest: Day | None) -> None:
        self._folder = folder
        self._path = newest.path if newest else None
        self._database: sqlite3.Connection | None = None
        self.last_id = newest.last_id if newest else 0

    def add(self, records: Sequence[Record]) -> None:
        """They are on the disk when this returns. After an error, call it again with the same records or more."""
        records = [record for record in records if record.id > self.last_id]
        cuts = [index for index, record in enumerate(records) if index == 0 or record.kind in HEADS]
        try:
            for start, end in itertools.pairwise([*cuts, len(records)]):
                first = records[start]
                if first.kind in HEADS and not (self._path and self._path.name.startswith(first.name)):
                    self.close()
                    self._path = self._unused_name(first.name)
                self._insert(records[start:end])
        except (OSError, sqlite3.Error):
            self._disconnect()  # a disk that comes back may not honour the old descriptors
            raise

    def close(self) -> None:
        if self._database:
            # Without its write-ahead log the day is one file, which can be copied alone and read from read-only media.
            with contextlib.suppress(sqlite3.Error):
                self._database.execute("PRAGMA journal_mode = DELETE")
        self._disconnect()

    def _disconnect(self) -> None:
        if self._database:
            self._database.close()
        self._database = None

    def _unused_name(self, date: str) -> Path:
        names = itertools.chain([f"{date}.sqlite"], (f"{date}_{count}.sqlite" for count in itertools.count(2)))
        return next(path for name in names if not (path := self._folder / name).exists())

    def _insert(self, records: Sequence[Record]) -> None:
        database = self._database or self._connect()
        with database:
            for start in range(0, len(records), ROWS_PER_INSERT):
                rows = records[start : start + ROWS_PER_INSERT]
                places = ",".join(["(?,?,?,?,?,?,?)"] * len(rows))
                # A commit that reported an error may yet have reached the disk.
                database.execute(f"INSERT OR REPLACE INTO records VALUES {places}", [*itertools.chain(*rows)])
        self.last_id = records[-1].id

    def _connect(self) -> sqlite3.Connection:
        self._path = self._path or self._unused_name("recovered")
        database = self._database = sqlite3.connect(self._path, WRITER_PATIENCE_S, cached_statements=8)
        database.execute("PRAGMA page_size = 16384")  # messages of 1 kB would leave a quarter of a small page empty
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = FULL")
        if database.execute("PRAGMA user_version").fetchone()[0] == 0:
            database.executescript(_SCHEMA)
        return database
