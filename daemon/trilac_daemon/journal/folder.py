"""A daemon's hold on its journal folder: the lock, and the little that it keeps in memory-backed storage."""

import contextlib
import hashlib
import mmap
import os
import shutil
import struct
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from trilac_daemon.messages import TYPES
from trilac_solver.errors import InputError

SHARED_MEMORY = Path("/dev/shm")
_COUNTERS = struct.Struct(f"<{len(TYPES) + 1}Q")  # the last seq of each type, and the id that the broker has reached
_SLOTS = {name: 8 * index for index, name in enumerate((*TYPES, "sent"))}


class Folder:
    """`volatile` is a private folder that outlives the daemon but not a power cut, and works when the disk does not."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            path.mkdir(parents=True, exist_ok=True)
            self._lock = os.open(path / "lock", os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise InputError(
                f"{path}: cannot keep the journal here ({error.strerror}). Set [journal] dir to a folder you can write"
            ) from None
        try:
            _lock(self._lock)
        except OSError:
            os.close(self._lock)
            raise InputError(
                f"{path}: another trilac is already running on this journal. Stop it, or set another [journal] dir"
            ) from None
        self.volatile = _volatile_folder(path)
        counters = self.volatile / "counters"
        self.last_counters: dict[str, int] | None = None  # as the last run left them, if it was killed since the boot
        with contextlib.suppress(OSError, struct.error):
            self.last_counters = dict(zip(_SLOTS, _COUNTERS.unpack(counters.read_bytes()), strict=True))
        self._counters: mmap.mmap | None = None

    def take_stopped_mark(self) -> bool:
        """Whether the last run filed everything. The mark can be removed even from a full disk."""
        try:
            (self.path / "stopped").unlink()
        except FileNotFoundError:
            return False
        with contextlib.suppress(OSError), _opened(self.path) as folder:
            os.fsync(folder)  # or a power cut could bring it back
        return True

    def mark_stopped(self) -> None:
        with contextlib.suppress(OSError):
            (self.path / "stopped").touch()
            (self.volatile / "counters").unlink()

    def start_counting(self, last_seqs: dict[str, int], sent_id: int) -> None:
        fresh = self.volatile / "counters.new"
        fresh.write_bytes(_COUNTERS.pack(*(last_seqs.get(name, 0) for name in TYPES), sent_id))
        with fresh.replace(self.volatile / "counters").open("r+b") as file:
            self._counters = mmap.mmap(file.fileno(), 0)

    def count(self, name: str, value: int) -> None:
        assert self._counters is not None
        struct.pack_into("<Q", self._counters, _SLOTS[name], value)

    def close(self) -> None:
        if self._counters is not None:
            self._counters.close()
        if not (self.volatile / "counters").exists():
            shutil.rmtree(self.volatile, ignore_errors=True)
        os.close(self._lock)


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[int]:
    file = os.open(path, os.O_RDONLY)
    try:
        yield file
    finally:
        os.close(file)


def _lock(file: int) -> None:
    """The operating system lets go of it however the process ends."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _volatile_folder(journal: Path) -> Path:
    base = Path(os.environ.get("RUNTIME_DIRECTORY", SHARED_MEMORY))  # systemd sets it
    if sys.platform == "linux" and os.access(base, os.W_OK):
        _sweep(base)
        owner = os.fsencode(journal.resolve())
        folder = base / f"trilac-{os.getuid()}-{hashlib.sha256(owner).hexdigest()[:16]}"
        with contextlib.suppress(OSError):
            folder.mkdir(0o700, exist_ok=True)
            if _is_ours(folder):
                (folder / "journal").write_bytes(owner)
                return folder
    # A new name each time: counters on a real disk could be stale after a power cut, and must not be found again.
    return Path(tempfile.mkdtemp(prefix="trilac-"))


def _is_ours(folder: Path) -> bool:
    status = folder.lstat()
    return status.st_uid == os.getuid() and status.st_mode == 0o40700


def _sweep(base: Path) -> None:
    """Frees what killed daemons left for journals that have since been deleted."""
    for folder in base.glob(f"trilac-{os.getuid()}-*"):
        with contextlib.suppress(OSError):
            if _is_ours(folder) and not Path(os.fsdecode((folder / "journal").read_bytes())).exists():
                shutil.rmtree(folder)
