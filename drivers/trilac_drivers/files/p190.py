"""UKOOA P1/90: cards of 80 columns, whose fields touch. Nothing may spill from one field into the next."""

import textwrap
import time
from collections.abc import Iterable, Iterator, Mapping
from itertools import count
from typing import Literal

from trilac_drivers.files.projections import projection_of
from trilac_drivers.letters import plain_ascii
from trilac_solver.errors import InputError
from trilac_solver.geodesy.grid import Grid

WIDTH = 80
LINE_NAME_WIDTH = 12
LAST_POINT = 999_999

_PROJECTION_CODES = {
    "Transverse Mercator": "003",
    "Transverse Mercator (South Orientated)": "004",
    "Lambert Conic Conformal (1SP)": "005",
    "Lambert Conic Conformal (2SP)": "006",
}


def header(
    grid: Grid,
    start_s: float,
    *,
    area: str,
    vessel: str,
    positioning: str,
    vertical_datum: str,
    comments: Iterable[str],
) -> Iterator[str]:
    projection = projection_of(grid)
    origin, zone = projection.origin, projection.utm_zone
    datum = (
        f"{plain_ascii(projection.datum):12.12}{plain_ascii(projection.ellipsoid):12.12}"
        f"{projection.semi_major_m:12.3f}{projection.inverse_flattening:12.7f}"
    )
    code = {"N": "001", "S": "002"}.get(zone[-1] if zone else "") or _PROJECTION_CODES.get(projection.method, "999")
    cards = [
        ("0100", "SURVEY AREA", area),
        ("0102", "VESSEL DETAILS", f"{plain_ascii(vessel):24.24}{1:4}"),
        ("0200", "DATE OF SURVEY", time.strftime("%Y-%m-%d", time.gmtime(round(start_s)))),
        ("0202", "TAPE VERSION", "UKOOA P1/90"),
        ("0700", "POSITIONING SYSTEM", positioning),
        ("0800", "COORDINATE LOCATION", "V: REFERENCE POINT. E: TRANSDUCER"),
        ("1000", "CLOCK TIME", "GMT"),
        ("1400", "GEODETIC DATUM AS SURVEYED", datum),
        ("1500", "GEODETIC DATUM AS PLOTTED", datum),
        ("1700", "VERTICAL DATUM", vertical_datum),
        ("1800", "PROJECTION", f"{code:4}{'UTM' if zone else projection.method.upper()}"),
        ("1900", "PROJECTION ZONE", zone or grid.name),
        ("2000", "GRID UNITS", f"{1 if grid.unit_m == 1 else 2}{grid.unit_name.upper():24.24}{grid.unit_m:15.12f}"),
        ("2001", "HEIGHT UNITS", f"1{'METRE':24}{1:15.12f}"),
    ]
    if parallels := [_angle(value, 3, "NS", 3) for name, value in origin.items() if name.endswith("parallel")]:
        cards.append(("2100", "STANDARD PARALLELS", "".join(parallels)))
    if "lon" in origin:
        cards.append(("2200", "CENTRAL MERIDIAN", _angle(origin["lon"], 3, "EW", decimals=3)))
    if {"lat", "lon", "easting", "northing"} <= origin.keys():
        cards.append(("2301", "GRID ORIGIN", _angle(origin["lat"], 3, "NS", 3) + _angle(origin["lon"], 3, "EW", 3)))
        cards.append(("2302", "GRID COORDINATES AT ORIGIN", "{easting:11.2f}E{northing:11.2f}N".format(**origin)))
    if "scale" in origin:
        cards.append(("2401", "SCALE FACTOR", f"{origin['scale']:12.10f}"))
    yield from (f"H{number}{description:27}{plain_ascii(value):48.48}" for number, description, value in cards)
    for comment in comments:
        parts = textwrap.wrap(plain_ascii(comment), WIDTH - 6, break_on_hyphens=False)
        yield from (f"H2600 {part}".ljust(WIDTH) for part in parts)


def short_names(names: Iterable[str]) -> Mapping[str, str]:
    """For each line a name that fits its field, and is no other line's."""
    plain = {name: plain_ascii(name).strip() for name in names}
    short = {name: name for name in plain if name == plain[name] and len(name) <= LINE_NAME_WIDTH}
    taken = set(short)
    for name in [name for name in plain if name not in short]:
        endings = (f"~{number}" if number > 1 else "" for number in count(1))
        candidates = (plain[name][: LINE_NAME_WIDTH - len(ending)].rstrip() + ending for ending in endings)
        short[name] = next(candidate for candidate in candidates if candidate not in taken)
        taken.add(short[name])
    return short


def record(
    kind: Literal["V", "E"], line: str, point: int, place: Mapping[str, float], depth_m: float | None, time_s: float
) -> str:
    """`place` has lat, lon, easting and northing. After the last point number that fits, they start again at 1."""
    at = time.gmtime(round(time_s))
    return (
        f"{kind}{line:15}1  {(point - 1) % LAST_POINT + 1:6}{_angle(place['lat'], 2, 'NS')}"
        f"{_angle(place['lon'], 3, 'EW')}{_fitted(place['easting'], 9)}{_fitted(place['northing'], 9)}"
        f"{' ' * 6 if depth_m is None else _fitted(depth_m, 6)}"
        f"{at.tm_yday:3}{at.tm_hour:02}{at.tm_min:02}{at.tm_sec:02} "
    )


def _angle(degrees: float, digits: int, hemispheres: str, decimals: int = 2) -> str:
    """Rounded before it is divided, so that 59.999 seconds carry into the minutes."""
    per_second = 10**decimals
    minutes, ticks = divmod(round(abs(degrees) * 3600 * per_second), 60 * per_second)
    seconds = f"{ticks // per_second:02}.{ticks % per_second:0{decimals}}"
    return f"{minutes // 60:0{digits}}{minutes % 60:02}{seconds}{hemispheres[degrees < 0]}"


def _fitted(value: float, width: int) -> str:
    """One decimal, or none if there is no room. The point stays, since without it Fortran divides by ten."""
    text = f"{value:{width}.1f}"
    if len(text) > width:
        text = f"{value:#{width}.0f}"
    if len(text) > width:
        raise InputError(f"{value:.1f} does not fit the {width} columns that P1/90 has for it; use another format")
    return text
