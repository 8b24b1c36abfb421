"""Writing CSV that a spreadsheet can open safely: always with commas and decimal points."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TextIO

import orjson

from trilac_drivers.files.headings import fold

# A spreadsheet runs a cell that starts with one of these as a formula. A signed number or angle is harmless.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_SIGNED = re.compile(r"""[+-][\d\s.,:°'"′″]*([eE][+-]?\d+)?[NSEWO]?""")
_MAYBE_FORMULA = re.compile(r"[+-](?![\d.]+(?:[,\n]|$))(?<![^,\n].)")
_NEEDS_QUOTES = re.compile(r'[",\n\r]')


def safe_cell(text: str) -> str:
    """The text, with an apostrophe before it if a spreadsheet would take it for a formula."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) and not _SIGNED.fullmatch(text) else text


def csv_line(cells: Iterable[object]) -> str:
    """One row, with its line end. None is an empty cell."""
    return ",".join(_quoted("" if cell is None else str(cell)) for cell in cells) + "\n"


class ExtendedTable:
    """A user's table with columns added. `added` gives each one's decimals, or None for text."""

    def __init__(self, stream: TextIO, header: Sequence[str], added: Mapping[str, int | None]) -> None:
        self._stream, self._decimals = stream, list(added.values())
        ours = set(map(fold, added))
        stream.write(csv_line([*(f"{name}_input" if fold(name) in ours else name for name in header), *added]))

    def write(self, rows: Sequence[Sequence[str]], columns: Sequence[Any]) -> None:
        """`columns` are numpy arrays, in which NaN is written as an empty cell, or sequences of text."""
        if not rows:
            return
        texts = [_joined(rows)]
        for column, decimals in zip(columns, self._decimals, strict=True):
            texts.append(_words(column) if decimals is None else _numbers(column, decimals))
        self._stream.write("\n".join(map(",".join, zip(*texts, strict=True))) + "\n")


def _quoted(text: str) -> str:
    text = safe_cell(text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _joined(rows: Sequence[Sequence[str]]) -> list[str]:
    lines = list(map(",".join, rows))
    text = "\n".join(lines)
    plain = text.count(",") + text.count("\n") + 1 == sum(map(len, rows)) and not any(odd in text for odd in '"=@\t\r')
    if plain and not _MAYBE_FORMULA.search(text):
        return lines
    return [",".join(map(_quoted, row)) for row in rows]


def _words(column: Any) -> list[str]:
    words = column.tolist() if hasattr(column, "tolist") else column
    quoted = {word: _quoted(word) for word in set(words)}
    return [quoted[word] for word in words]


def _numbers(column: Any, decimals: int) -> list[str]:
    """orjson prints an array several times faster than format() does its elements. Adding zero clears a −0."""
    text = orjson.dumps(column.round(decimals) + 0.0, option=orjson.OPT_SERIALIZE_NUMPY).decode()
    return text[1:-1].replace("null", "").split(",")
