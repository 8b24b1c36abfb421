"""Finding a table's header, and matching the headings that people write to the keys that a reader wants."""

import csv
import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path

from trilac_solver.errors import InputError
from trilac_solver.units import FATHOM_M, FOOT_M, LENGTHS_M, MILE_M

MAX_TITLE_LINES = 50
DELIMITERS = (",", ";", "\t", "|", " ")

Columns = Mapping[str, Sequence[str]]  # a key, and its other names

NAME = ("station", "point", "id", "mark", "nombre", "estacion", "punto", "vertice")
EASTING = ("east", "eastings", "e", "x", "este")
NORTHING = ("north", "northings", "n", "y", "norte")
LAT = ("latitude", "latitud")
LON = ("longitude", "long", "lng", "longitud")

UNITS_M = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters", "metros"), 1.0),
    **dict.fromkeys(("ft", "feet", "foot", "usft", "ftus", "pies"), FOOT_M),
    **dict.fromkeys(("fm", "fathoms"), FATHOM_M),
    **dict.fromkeys(("nm", "nmi"), MILE_M),
    **{name: LENGTHS_M[name] for name in ("km", "cm", "mm", "yd")},
}
_SUFFIX = re.compile(rf"(.+?)\s*[(\[](.*)[)\]]|(.+?)[\s_,/]+({'|'.join(UNITS_M)}|deg|utc)", re.IGNORECASE)


def fold(heading: str) -> str:
    """A heading without its case, accents, spaces or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", heading.casefold())))


def split_unit(heading: str) -> tuple[str, str]:
    """`Tide (m)` and `tide_m` are both ("tide", "m")."""
    parts = _SUFFIX.fullmatch(unicodedata.normalize("NFKC", heading).strip())
    return (fold(parts[1] or parts[3]), fold(parts[2] or parts[4] or "")) if parts else (fold(heading), "")


def match_columns(header: Sequence[str], columns: Columns) -> dict[str, list[int]]:
    """For each key found, the columns that fit it best. More than one is a fault of the table."""
    exact = [unicodedata.normalize("NFC", heading.strip().casefold()) for heading in header]
    folded = [fold(heading) for heading in header]
    bare = [split_unit(heading)[0] for heading in header]
    # The closest matches are made first, so that a station named N is not taken for the northing.
    attempts = [(key, key.casefold(), exact) for key in columns]
    attempts += [(key, fold(key), folded) for key in columns]
    attempts += [(key, split_unit(key)[0], bare) for key in columns]
    for key, aliases in columns.items():
        for alias in aliases:
            attempts += [(key, fold(alias), folded), (key, split_unit(alias)[0], bare)]
    found: dict[str, list[int]] = {}
    taken: set[int] = set()
    for key, name, headings in attempts:
        if name and key not in found:
            places = [place for place, heading in enumerate(headings) if heading == name and place not in taken]
            if places:
                found[key] = places
                taken.update(places)
    return found


def split_line(line: str, delimiter: str) -> list[str]:
    line = line.replace("\ufeff", "").replace("\x1a", "")
    if delimiter == " ":
        line = re.sub(r"\s+", " ", line.strip())
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:  # a cell of over 128 kB
        return [line.strip()]


def find_header(
    head: list[str], path: str | Path, columns: Columns, required: Sequence[str], headerless: Sequence[str]
) -> tuple[int, str, list[str]]:
    """The number of the header's line (or of the line before the data), the delimiter, and the headings."""
    filled = [(number, line) for number, line in enumerate(head[:MAX_TITLE_LINES], 1) if line.strip()]
    if not filled:
        raise InputError(f"{path} is empty; it needs the columns {', '.join(required or columns)}")
    best: tuple[tuple[int, bool, int], int, str, list[str], list[str]] | None = None
    for number, line in filled:
        marked = [mark for mark in DELIMITERS[:-1] if mark in line]
        for delimiter in marked or ([" "] if " " in line.strip() else [","]):
            cells = [cell.strip() for cell in split_line(line.lstrip("# ") if delimiter == " " else line, delimiter)]
            found = match_columns(cells, columns)
            missing = [key for key in required if key not in found]
            score = (-len(missing), len(found) > 1 and delimiter != " ", len(found))
            if best is None or score > best[0]:
                best = score, number, delimiter, cells, missing
    assert best
    (_, _, count), number, delimiter, cells, missing = best
    if count and not missing:
        while not cells[-1] and len(cells) > 1:
            cells.pop()
        return number, delimiter, cells
    if headerless and count < 2:
        for number, line in filled:
            for delimiter in (";", "\t", "|", ",", " "):
                row = [cell for cell in split_line(line, delimiter) if cell.strip()]
                if len(row) == len(headerless) and re.fullmatch(r"[-+−]?[\d.,]+", row[-1].strip()):
                    return number - 1, delimiter, list(headerless)
    raise InputError(
        f"{path}, line {number}: no column is headed {', '.join(missing or columns)} "
        f"(found: {', '.join(filter(None, cells))[:200]}); add or correct the header row"
    )
