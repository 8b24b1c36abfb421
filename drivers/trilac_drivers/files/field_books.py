"""Field books, as tables: traverses, level books, measured distances and repeated readings."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from trilac_drivers.files.headings import split_unit
from trilac_drivers.files.table import Row, read_rows
from trilac_solver.control.distances import End
from trilac_solver.control.levelling import StaffReading
from trilac_solver.control.traverse import Sight
from trilac_solver.errors import InputError
from trilac_solver.geodesy.angles import parse_angle
from trilac_solver.ranging import refraction

WEATHER = {"pressure_mmhg": (), "pressure_hpa": ("pressure_mbar", "pressure_mb")}
_REMARKS = ("note", "notes", "remark", "remarks", "comment", "comments", "description", "nota", "observaciones")
_QUADRANT = re.compile(r"([ns])\s*(?:([ewo])\s*(\d.*)|(\d.*?)\s*([ewo]))", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Measured:
    where: str
    start: End
    end: End
    slope_m: float  # as read
    refractive_index: float | None


class Names:
    """Gives each mark one spelling, whatever its letter case in later rows and other files."""

    def __init__(self, known: Iterable[str] = ()) -> None:
        self._spelt = {name.casefold(): name for name in known}

    def of(self, row: Row, key: str, *, needed: bool = True) -> str:
        if not (name := row.text(key)) and needed:
            raise row.error(f"{key} is blank; name the mark")
        return self._spelt.setdefault(name.casefold(), name)


def read_book(path: Path, columns: Mapping[str, Sequence[str]], required: Sequence[str]) -> list[Row]:
    """Most of a book's columns are optional, so a misspelt one would silently drop a correction. It is refused."""
    rows = read_rows(path, columns, required)
    table = rows[0].table
    for place, heading in enumerate(table.header):
        if heading and place not in table.index.values() and split_unit(heading)[0] not in _REMARKS:
            raise InputError(f"{path}: column {heading!r} is not known; use {', '.join(columns)}, or note")
    return rows


def within(row: Row, key: str, low: float, high: float) -> float:
    if not low <= (value := row.number(key)) <= high:
        raise row.error(f"{key}: {value:g} is not between {low:g} and {high:g}; check it, and its unit")
    return value


def circle_deg(row: Row, key: str) -> float | None:
    if not row.has(key):
        return None
    if abs(angle_deg := row.angle(key)) > 360:
        raise row.error(f"{key}: {row.text(key)!r} is over 360°; write degrees, such as 123 45 06.7")
    return angle_deg


def zenith_deg(row: Row, key: str) -> float | None:
    """One read on face right is turned to face left."""
    angle_deg = circle_deg(row, key)
    if angle_deg is not None and angle_deg <= 0:
        raise row.error(f"{key}: {row.text(key)!r} is not a zenith angle; level is 90°")
    return angle_deg and min(angle_deg, 360 - angle_deg)


def pressure_mmhg(row: Row) -> float:
    if row.has("pressure_hpa"):
        return within(row, "pressure_hpa", 400, 1100) * refraction.MMHG_PER_HPA
    return within(row, "pressure_mmhg", 300, 825)


def read_traverse(path: Path, names: Names) -> list[Sight]:
    columns = {
        "at": ("station", "from", "estacion"),
        "back": ("backsight",),
        "to": ("fore", "foresight", "pv"),
        "angle": ("angulo",),
        "azimuth": ("bearing", "azimut", "rumbo"),
        "distance_m": ("length", "distancia"),
        "zenith": ("zenith_angle", "cenital"),
        "instrument_m": ("hi", "instrument_height"),
        "target_m": ("ht", "target_height"),
    }
    sights = []
    for row in read_book(path, columns, ("at", "to", "distance_m")):
        at, to = _ends(row, names, "at")
        sights.append(
            Sight(
                row.where,
                at,
                to,
                names.of(row, "back", needed=False),
                circle_deg(row, "angle"),
                _azimuth_deg(row),
                within(row, "distance_m", 0.001, 1e6) if row.has("distance_m") else None,
                zenith_deg(row, "zenith"),
                row.optional("instrument_m", 0.0),
                row.optional("target_m", 0.0),
            )
        )
    return sights


def read_levels(path: Path) -> list[StaffReading]:
    columns = {
        "point": ("name", "station", "mark", "punto", "pv"),
        "backsight_m": ("bs", "back", "atras"),
        "foresight_m": ("fs", "fore", "adelante"),
        "intermediate_m": ("is", "inter"),
        "chainage_m": ("cumulative", "cadenamiento"),
        "known_m": ("benchmark",),
    }
    book, names = [], Names()
    for row in read_book(path, columns, ("point", "backsight_m", "foresight_m", "known_m")):
        # An inverted staff reads negative; none is longer than this.
        back_m, fore_m, inter_m = (within(row, key, -10, 10) if row.has(key) else None for key in list(columns)[1:4])
        if inter_m is not None and (back_m, fore_m) != (None, None):
            raise row.error("an intermediate sight must be alone in its row; move it")
        sighted_m = fore_m if inter_m is None else inter_m
        extras = row.optional("chainage_m"), row.optional("known_m")
        book.append(StaffReading(row.where, names.of(row, "point"), back_m, sighted_m, *extras))
    return book


def read_distances(path: Path, names: Names) -> list[Measured]:
    keys = ["from", "to", "dry_c", "wet_c", "humidity_percent", "zenith_from", "zenith_to"]
    keys += [f"{what}_{end}_m" for what in ("instrument", "target") for end in ("from", "to")]
    columns = {**dict.fromkeys(keys, ()), "slope_m": ("distance", "range"), **WEATHER}
    measured = []
    for row in read_book(path, columns, ("from", "to", "slope_m")):
        start, end = (
            End(
                name,
                zenith_deg(row, f"zenith_{side}"),
                row.optional(f"instrument_{side}_m", 0.0),
                row.optional(f"target_{side}_m", 0.0),
            )
            for name, side in zip(_ends(row, names, "from"), ("from", "to"), strict=True)
        )
        measured.append(Measured(row.where, start, end, within(row, "slope_m", 0.001, 1e6), _index(row)))
    return measured


def read_readings(path: Path) -> dict[tuple[str, str], list[float]]:
    """The readings of each set, by its name and kind: `distance_m`, or `angle` in degrees."""
    sets: dict[tuple[str, str], list[float]] = {}
    names = Names()
    for row in read_book(path, {"name": ("set", "line"), "distance_m": ("range",), "angle": ()}, ("name",)):
        values = {"distance_m": row.optional("distance_m"), "angle": circle_deg(row, "angle")}
        if not (given := {kind: value for kind, value in values.items() if value is not None}):
            raise row.error("there is no reading; give a distance_m or an angle")
        for kind, value in given.items():
            sets.setdefault((names.of(row, "name"), kind), []).append(value)
    return sets


def _ends(row: Row, names: Names, key: str) -> tuple[str, str]:
    start, end = names.of(row, key), names.of(row, "to")
    if start == end:
        raise row.error(f"the line starts and ends at {start!r}; correct one end")
    return start, end


def _azimuth_deg(row: Row) -> float | None:
    """Also reads a quadrant bearing: S 42 33 19 W, or SW 42 33 19."""
    if not (quadrant := _QUADRANT.fullmatch(row.text("azimuth"))):
        return circle_deg(row, "azimuth")
    try:
        angle_deg = parse_angle(quadrant[3] or quadrant[4])
    except InputError as error:
        raise row.error(f"azimuth: {error}") from None
    if angle_deg > 90:
        raise row.error(f"azimuth: {quadrant[0]!r} is over 90°, which a quadrant bearing cannot be; correct it")
    from_north_deg = angle_deg if quadrant[1] in "Nn" else 180 - angle_deg
    return from_north_deg if (quadrant[2] or quadrant[5]) in "Ee" else 360 - from_north_deg


def _index(row: Row) -> float | None:
    if not any(map(row.has, ("dry_c", "wet_c", "humidity_percent", *WEATHER))):
        return None
    dry_c, air_mmhg = within(row, "dry_c", -60, 60), pressure_mmhg(row)
    if row.has("humidity_percent"):
        vapour_mmhg = within(row, "humidity_percent", 0, 100) / 100 * refraction.saturation_mmhg(dry_c)
    else:
        vapour_mmhg = refraction.vapour_mmhg(dry_c, within(row, "wet_c", -60, dry_c), air_mmhg)
    if vapour_mmhg < 0:
        raise row.error("wet_c is too far below dry_c for any air; check both")
    return refraction.refractive_index(dry_c, air_mmhg, vapour_mmhg)
