"""Writing a file whole or not at all."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path

from trilac_solver.errors import InputError


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A new, empty file that becomes `path` when the block ends without error. A device or a pipe is given as it is."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; give the name of a file")
    if path.exists() and not path.is_file():
        yield path
        return
    target = path.resolve()
    draft = target.with_name(f".trilac-{secrets.token_hex(4)}{target.suffix}")
    try:
        draft.touch(exist_ok=False)
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        if error.filename not in (None, str(draft)):
            raise
        raise InputError(
            f"{path}: cannot be written ({error.strerror}); check that its folder exists, is yours, and has room"
        ) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
