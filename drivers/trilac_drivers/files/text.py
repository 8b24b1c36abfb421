"""Text files in the encodings that people's editors and spreadsheets save."""

import codecs
import contextlib
import io
import re
import sys
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from trilac_solver.errors import InputError

SNIFF_BYTES = 4096
_MARKS = (  # UTF-32's first, because one begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file",
    b"{\\rtf": "rich text",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed",
}


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# Falling back byte by byte needs no second pass, and also reads a file that was edited in both encodings.
codecs.register_error("trilac-1252", _as_windows_1252)


@contextlib.contextmanager
def open_text(path: str | Path) -> Iterator[TextIO]:
    """UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ends. The path `-` is standard input."""
    try:
        source = Path(path).open("rb") if str(path) != "-" else open(sys.stdin.fileno(), "rb", closefd=False)  # noqa: SIM115
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    with source:
        encoding = _encoding(source.peek(SNIFF_BYTES)[:SNIFF_BYTES], path)
        with io.TextIOWrapper(source, encoding, "trilac-1252" if encoding == "utf-8-sig" else "replace") as text:
            yield text


def read_text(path: str | Path) -> str:
    with open_text(path) as text:
        return unicodedata.normalize("NFC", text.read()).replace("\ufeff", "").rstrip("\x1a\0")


def _encoding(head: bytes, path: str | Path) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for start, what in _NOT_TEXT.items():
        if head.startswith(start):
            raise InputError(f"{path} is {what}, not plain text; save it as CSV or plain text")
    # UTF-16 with no mark: in mostly Latin text, every other byte is zero.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    if b"\0" in head.rstrip(b"\0"):
        raise InputError(f"{path} is not a text file; save it as CSV or plain text")
    # Western languages never put four accented letters together; Cyrillic and Asian code pages always do.
    runs = re.findall("[\udca1-\udcff]{4,}", head.decode("utf-8", "surrogateescape"))
    if any(len(set(run)) > 2 for run in runs):
        raise InputError(f"{path} is in a code page that is not Windows-1252, and does not say which; save it as UTF-8")
    return "utf-8-sig"
