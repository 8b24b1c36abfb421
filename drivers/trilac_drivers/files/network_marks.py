"""The marks of a network: the usual table of marks, with which are held, and which carry a ranging station."""

from dataclasses import dataclass, replace
from math import hypot
from pathlib import Path

from pyproj import Transformer

from trilac_drivers.files.headings import fold
from trilac_drivers.files.marks import COLUMNS, STATION_COLUMNS, read_marks
from trilac_drivers.files.table import Row, read_rows
from trilac_solver.control.marks import Mark
from trilac_solver.errors import NoSolutionError
from trilac_solver.geodesy.area import utm_crs
from trilac_solver.geodesy.ellipsoid import WGS84
from trilac_solver.geodesy.grid import Grid

LARGEST = 1e9  # of a coordinate, in any grid's unit
NEAR_SURFACE_M = 1e5

_GEOCENTRIC = ("ecef_x", "ecef_y", "ecef_z")
_MORE = {
    "fixed": ("fix", "held", "hold", "fijo"),
    "antenna_m": ("antena",),
    **STATION_COLUMNS,
    **dict.fromkeys(_GEOCENTRIC, ()),
}
_HELD = {  # the position, and the height
    **dict.fromkeys(("", "no", "n", "false", "falso", "0"), (False, False)),
    **dict.fromkeys(("yes", "y", "x", "true", "si", "verdadero", "1", "fixed", "xyz"), (True, True)),
    **dict.fromkeys(("position", "xy", "en"), (True, False)),
    **dict.fromkeys(("height", "z", "h"), (False, True)),
}


@dataclass(frozen=True, slots=True)
class NetworkMark:
    mark: Mark
    position_fixed: bool = False
    height_fixed: bool = False
    code: str = ""
    antenna_m: float = 0.0
    calibration_m: float | None = None


def read_network_marks(path: Path, grid: Grid | None) -> tuple[list[NetworkMark], Grid | None, list[str]]:
    """The marks, their grid, and warnings. Marks in degrees, or geocentric, that name no grid are put on UTM."""
    marks, grid = read_marks(path, grid)
    rows = read_rows(path, COLUMNS | _MORE, ("name",))
    marks = [_from_geocentric(row, mark, grid) for row, mark in zip(rows, marks, strict=True)]
    warnings = []
    places = [mark.place for mark in marks if mark.place]
    if places and not grid:
        for row, mark in zip(rows, marks, strict=True):
            if mark.point:
                raise row.error("easting and northing, among marks in degrees, need their grid; name it with --crs")
        grid = Grid(utm_crs(*places[0]))
        warnings.append(f"{path} names no crs, so it is taken as WGS 84, and shown on {grid.name}")
    elif grid and places and (warning := grid.area_warning(places)):
        warnings.append(f"{path}: {warning}")
    return [_described(row, mark, grid) for row, mark in zip(rows, marks, strict=True)], grid, warnings


def _from_geocentric(row: Row, mark: Mark, grid: Grid | None) -> Mark:
    if not any(map(row.has, _GEOCENTRIC)):
        return mark
    if mark.point or mark.place or mark.height_m is not None:
        raise row.error("it has geocentric coordinates and others too; keep one kind")
    (x, y, z), shape = map(row.number, _GEOCENTRIC), grid.ellipsoid if grid else WGS84
    if abs(hypot(x, y, z) - shape.a_m) > NEAR_SURFACE_M:
        raise row.error("ecef_x, ecef_y and ecef_z are not on the Earth; give them in metres")
    lon, lat, height_m = Transformer.from_pipeline(f"+proj=cart +inv +a={shape.a_m} +es={shape.e2}").transform(x, y, z)
    return replace(mark, place=(lat, lon), height_m=height_m)


def _described(row: Row, mark: Mark, grid: Grid | None) -> NetworkMark:
    if grid and mark.place and not mark.point:
        try:
            mark = replace(mark, point=grid.to_grid(*mark.place))
        except NoSolutionError as error:
            raise row.error(f"{error}; check it, and the crs") from None
    if max(abs(value or 0.0) for value in (*(mark.point or ()), mark.height_m)) > LARGEST:
        raise row.error("a coordinate is too large; correct it")
    if (held := _HELD.get(fold(row.text("fixed")))) is None:
        raise row.error(f"fixed is {row.text('fixed')!r}; write yes, no, position or height")
    position, height = held[0] and mark.point is not None, held[1] and mark.height_m is not None
    if any(held) and not (position or height):
        raise row.error(f"{mark.name} is fixed, but lacks those coordinates; give them")
    ee, en, nn = mark.covariance_m2 or (1.0, 0.0, 1.0)
    if ee * nn <= en * en or (mark.sigma_height_m or 0.0) < 0:
        raise row.error("sigmas must be above zero, both east and north, and correlation between -1 and 1; correct it")
    return NetworkMark(
        mark, position, height, row.text("code"), row.optional("antenna_m", 0.0), row.optional("calibration_m")
    )
