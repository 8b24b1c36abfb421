"""Planned lines and routes, from a table, GeoJSON, GPX or HYPACK LNW. The contents tell which, not the name."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby
from math import isfinite
from pathlib import Path
from typing import Any, Literal

from trilac_drivers.files.marks import stated_grid
from trilac_drivers.files.table import EASTING, LAT, LON, NORTHING, Row, read_rows
from trilac_drivers.files.text import read_text
from trilac_drivers.files.xml_tree import Element, read_xml
from trilac_solver.errors import InputError
from trilac_solver.numerals import parse_number

Pair = tuple[float, float]
Frame = Literal["grid", "datum", "wgs84"]  # "datum" is the project's

_COLUMNS: dict[str, tuple[str, ...]] = {
    "line": ("line name", "line id", "line no", "line number", "linea", "route", "ruta", "pipeline", "transect"),
    "name": ("nombre", "id"),
    "easting": (*EASTING, "start easting", "easting1", "start x", "x1", "e1", "sol easting"),
    "northing": (*NORTHING, "start northing", "northing1", "start y", "y1", "n1", "sol northing"),
    "end_easting": ("easting2", "end x", "x2", "e2", "eol easting"),
    "end_northing": ("northing2", "end y", "y2", "n2", "eol northing"),
    "lat": LAT,
    "lon": LON,
}
_KP_COLUMNS = {"kp_km": ("pk", "chainage"), "kp_m": ("chainage_m",)}
_WGS84_NAMES = re.compile(r".*(CRS:?84|EPSG:[\d.:]*4326)", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Drawn:
    """A line as its file has it. Vertices are easting and northing, or else latitude and longitude."""

    name: str
    where: str  # the file, and the place in it
    frame: Frame
    vertices: list[Pair] = field(default_factory=list)
    crs: str | None = None  # of a grid, if the file names one
    kps_km: tuple[float | None, float | None] = None, None  # at its two ends, if a route's table gives them


def read_lines(path: Path, grid_unit_m: float | None = None, *, chain: bool = False) -> list[Drawn]:
    """Names are made unique.

    `chain` is for a route or an outline: a table may name each point, and pieces that meet end to end are one line.
    """
    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path} is empty; it needs the columns name, easting and northing")
    if text.lstrip().startswith(("{", "[")) and path.suffix.lower() != ".csv":
        lines = list(_geojson(text, path))
    elif text.lstrip().startswith("<"):
        lines = list(_gpx(path))
    elif re.search(r"^\s*PTS\s", text, re.MULTILINE | re.IGNORECASE):
        lines = _lnw(text, path)
    else:
        lines = _table(path, grid_unit_m, chain)
    if not lines:
        raise InputError(f"{path} has no lines; draw them as lines or routes, not as points")
    lines = _joined(lines) if chain else lines
    taken = {line.name for line in lines}
    seen = set()
    for place, line in enumerate(lines):
        name = line.name or ("route" if chain and len(lines) == 1 else str(place + 1))
        if len(set(line.vertices)) < 2:
            raise InputError(f"{line.where}: {name!r} has only one place; give each line two vertices or more")
        if name in seen or (not line.name and name in taken):
            name = next(other for n in range(2, len(taken) + 3) if (other := f"{name}-{n}") not in taken)
        seen.add(name)
        taken.add(name)
        lines[place] = replace(line, name=name)
    return lines


def _joined(pieces: list[Drawn]) -> list[Drawn]:
    lines = pieces[:1]
    for piece in pieces[1:]:
        if piece.name == lines[-1].name and piece.vertices[:1] == lines[-1].vertices[-1:] != piece.vertices[-1:]:
            lines[-1].vertices.extend(piece.vertices)
        else:
            lines.append(piece)
    return lines


def _tidy(name: str) -> str:
    """On one line, without control characters, or the apostrophe that guards it in a spreadsheet."""
    return re.sub(r"^'(?=[=+@-])", "", " ".join(re.sub(r"[\x00-\x1f\x7f]", " ", name).split()))


def _kp_km(row: Row) -> float | None:
    """As 12.5, or 12+500."""
    if parts := re.fullmatch(r"(\d+)\+(\d{3}(?:\.\d+)?)", row.text("kp_km") or row.text("kp_m")):
        return int(parts[1]) + float(parts[2]) / 1000
    return row.number("kp_m") / 1000 if row.has("kp_m") else row.optional("kp_km")


def _table(path: Path, grid_unit_m: float | None, chain: bool) -> list[Drawn]:
    columns = _COLUMNS | _KP_COLUMNS if chain else _COLUMNS
    rows = read_rows(path, columns, headerless=("name", "easting", "northing"), grid_unit_m=grid_unit_m)
    table = rows[0].table
    on_grid = "easting" in table and "northing" in table
    if not on_grid and not ("lat" in table and "lon" in table):
        raise InputError(
            f"{path}: no columns are headed easting and northing, or lat and lon "
            f"(found: {', '.join(table.header)[:200]}); add or correct the header row"
        )
    if not (chain or "line" in table or "name" in table) and len(table.header) > len(table.index):
        raise InputError(f"{path}: no column is headed name (found: {', '.join(table.header)[:200]}); rename one")

    def vertices(row: Row) -> list[Pair]:
        if not on_grid:
            return [(row.angle("lat", "lat"), row.angle("lon", "lon"))]
        ends = ("", "end_") if "end_easting" in table else ("",)
        return [(row.number(f"{end}easting"), row.number(f"{end}northing")) for end in ends]

    names: list[str] = []
    for row in rows:  # a name is often typed on the first row of its line only
        names.append(_tidy(row.text("line" if "line" in table else "name")) or "".join(names[-1:]))
    if chain and len(set(names)) == len(names) and "end_easting" not in table:
        names = [""] * len(names)
    lines: dict[str, Drawn] = {}
    frame: Frame = "grid" if on_grid else "datum"
    crs = stated.crs_id if (stated := stated_grid(table, None)) else None
    for name, group in groupby(zip(names, rows, strict=True), key=lambda pair: pair[0]):
        run = [row for _, row in group]
        line = lines.setdefault(name, Drawn(name, f"{path}, line {run[0].line}", frame, crs=crs))
        if len(line.vertices) > 1 and (len(run) > 1 or "end_easting" in table):
            raise run[0].error(f"there is a line called {name!r} further up; rename one, or put their rows together")
        first_km = line.kps_km[0] if line.vertices else _kp_km(run[0])
        line.vertices.extend(vertex for row in run for vertex in vertices(row))
        lines[name] = replace(line, kps_km=(first_km, None if "end_easting" in table else _kp_km(run[-1])))
    return list(lines.values())


def _lnw(text: str, path: Path) -> list[Drawn]:
    lines: list[Drawn] = []
    promised: list[str] = []
    count, ended = "", True
    for number, words in enumerate(text.split("\n"), 1):
        tag, rest = (*words.split(None, 1), "", "")[:2]
        tag, rest, where = tag.upper(), rest.strip(), f"{path}, line {number}"
        if tag == "LIN" or (ended and tag in ("PTS", "LNN")):
            lines.append(Drawn("", where, "grid"))
            promised.append(rest if tag == "LIN" else "")
            ended = False
        if tag == "PTS":
            try:
                easting, northing = map(parse_number, rest.split()[:2])
            except (InputError, ValueError):
                raise InputError(f"{where}: PTS needs an easting and a northing, not {rest!r}") from None
            lines[-1].vertices.append((easting, northing))
        elif tag == "LNN":
            lines[-1] = replace(lines[-1], name=_tidy(rest.strip('"')))
        elif tag == "ARC":
            raise InputError(f"{where}: curved legs are not supported; replace the arc with short straight legs")
        count, ended = rest if tag == "LNS" else count, ended or tag == "EOL"
    for line, points in zip(lines, promised, strict=True):
        if points.isdecimal() and int(points) > len(line.vertices):
            raise InputError(f"{line.where}: LIN says {points} points, but {len(line.vertices)} follow; correct it")
    if count.isdecimal() and int(count) > len(lines):
        raise InputError(f"{path}: LNS says {count} lines, but there are {len(lines)}; was the file cut short?")
    return lines


def _gpx(path: Path) -> Iterator[Drawn]:
    def within(parent: Element, *tags: str) -> list[Element]:
        return [child for child in parent.children if child.tag.lower() in tags]

    root = read_xml(path)
    if root.tag.lower() != "gpx":
        raise InputError(f"{path} is <{root.tag}>, not GPX; save the lines as CSV, GeoJSON, GPX or LNW")
    # A plotter exports its recorded track along with the routes that were planned on it.
    for route in within(root, "rte") or within(root, "trk"):
        name = _tidy("".join(element.text for element in within(route, "name")))
        for part in within(route, "trkseg") or [route]:
            if pairs := [_gpx_place(point) for point in within(part, "rtept", "trkpt")]:
                yield Drawn(name, f"{path}, line {route.line}", "wgs84", pairs)


def _gpx_place(point: Element) -> Pair:
    try:
        return parse_number(point.attributes.get("lat", "")), parse_number(point.attributes.get("lon", ""))
    except InputError as error:
        raise point.error(f"lat or lon: {error}") from None


def _geojson(text: str, path: Path) -> Iterator[Drawn]:
    where = str(path)
    try:
        top = json.loads(text, parse_int=float)
        top = {"features": top} if isinstance(top, list) else top
        crs = str(top["crs"]["properties"]["name"]) if top.get("crs") else None  # of 2008's GeoJSON; QGIS writes it
        for number, feature in enumerate(top.get("features", [top]), 1):
            where = f"{path}, feature {number}"
            named = {key.lower(): value for key, value in (feature.get("properties") or {}).items()}
            names = [*map(named.get, ("name", "line", "line_name", "nombre", "title", "id")), feature.get("id")]
            name = next((name for name in names if name not in (None, "")), "")
            name = f"{name:.15g}" if isinstance(name, float) else _tidy(str(name))
            for part in _parts(feature.get("geometry", feature)):
                pairs = [(float(vertex[0]), float(vertex[1])) for vertex in part]
                if not all(isfinite(x + y) for x, y in pairs):
                    raise ValueError
                beyond_degrees = all(max(abs(x), abs(y)) > 360 for x, y in pairs)
                if not _WGS84_NAMES.fullmatch(crs) if crs else beyond_degrees:
                    yield Drawn(name, where, "grid", pairs, crs)
                else:
                    yield Drawn(name, where, "wgs84", [(lat, lon) for lon, lat in pairs])
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not sound JSON ({error.msg}); export it again") from None
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise InputError(f"{where}: not GeoJSON lines with numbers for coordinates; export it again") from None


def _parts(geometry: Any) -> list[Any]:
    kind = geometry["type"].lower() if geometry else None
    if kind == "geometrycollection":
        return [part for member in geometry["geometries"] for part in _parts(member)]
    if kind == "multipolygon":
        return [ring for polygon in geometry["coordinates"] for ring in polygon]
    if kind in ("multilinestring", "polygon"):
        return list(geometry["coordinates"])
    return [geometry["coordinates"]] if kind == "linestring" else []
