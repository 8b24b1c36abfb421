"""Matching the headings that people give a table's columns to the keys that a reader wants."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

Columns = Mapping[str, Sequence[str]]  # a key, and its other names

NAME = ("station", "point", "id", "mark", "nombre", "estacion", "punto", "vertice")
EASTING = ("east", "eastings", "e", "x", "este")
NORTHING = ("north", "northings", "n", "y", "norte")
LAT = ("latitude", "latitud")
LON = ("longitude", "long", "lng", "longitud")

UNITS_M = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters", "metros"), 1.0),
    **dict.fromkeys(("ft", "feet", "foot", "usft", "ftus", "pies"), 0.3048),
    **dict.fromkeys(("fm", "fathoms"), 1.8288),
    **dict.fromkeys(("nm", "nmi"), 1852.0),
    **{"km": 1000.0, "cm": 0.01, "mm": 0.001, "yd": 0.9144},
}
_SUFFIX = re.compile(rf"(.+?)\s*[(\[](.*)[)\]]|(.+?)[\s_,/]+({'|'.join(UNITS_M)}|deg|utc)", re.IGNORECASE)


def fold(heading: str) -> str:
    """A heading without its case, accents, spaces or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", heading.casefold())))


def split_unit(heading: str) -> tuple[str, str]:
    """`Tide (m)` and `tide_m` are both ("tide", "m")."""
    parts = _SUFFIX.fullmatch(heading.strip())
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
