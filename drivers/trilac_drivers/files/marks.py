"""Tables of survey marks. What is written here can serve as a station file."""

import re
from collections.abc import Sequence
from math import dist
from pathlib import Path

from trilac_drivers.files.replacing import text_output
from trilac_drivers.files.table import EASTING, LAT, LON, NAME, NORTHING, Row, Table, open_table, read_rows
from trilac_drivers.files.table_writer import csv_line
from trilac_solver.control.marks import Mark
from trilac_solver.errors import InputError, NoSolutionError
from trilac_solver.geodesy.grid import Grid

AGREEMENT_M = 0.5  # between a mark's two forms of position: rounding is less, a wrong datum far more
HEIGHT = ("h", "z", "elevation", "elev", "altitude", "altura", "elevacion", "cota")
COLUMNS = {
    "name": NAME,
    "lat": LAT,
    "lon": LON,
    "easting": EASTING,
    "northing": NORTHING,
    "height_m": HEIGHT,
    "sigma_m": (),
    "sigma_east_m": ("sigma_e", "sigma_easting"),
    "sigma_north_m": ("sigma_n", "sigma_northing"),
    "correlation": (),
    "sigma_height_m": ("sigma_h", "sigma_up"),
}
STATION_COLUMNS = {"code": ("codigo", "remote"), "calibration_m": ("cal", "calibracion")}


def stated_grid(table: Table, grid: Grid | None) -> Grid | None:
    """`grid`, or else the one that a title such as `# crs: EPSG:26715` names. If there are both they must agree."""
    for line in table.title:
        if stated := re.fullmatch(r'("?)[# ]*crs\s*:\s*(.+?)[",;\s]*', line, re.IGNORECASE):
            text = stated[2].replace('""', '"') if stated[1] else stated[2]  # a spreadsheet quotes what has commas
            try:
                named = Grid(text)
            except InputError as error:
                raise InputError(f"{table.path}: {error}") from None
            if grid and not named.crs.equals(grid.crs):
                raise InputError(f"{table.path} is in {text}, not {grid.crs_id}; correct the crs, or convert the file")
            return grid or named
    return grid


def read_marks(path: Path, grid: Grid | None, *, repeats: bool = False) -> tuple[list[Mark], Grid | None]:
    """The marks, and their grid if it is known; each mark with a position then has it in both forms."""
    with open_table(path, COLUMNS, ("name",)) as table:
        grid = stated_grid(table, grid)
    rows = read_rows(path, COLUMNS, ("name",), grid_unit_m=grid.unit_m if grid else 1.0)
    seen: dict[str, Row] = {}
    for row in rows:
        if not row.text("name"):
            raise row.error("the mark has no name; give it one")
        if (earlier := seen.setdefault(row.text("name").casefold(), row)) is not row and not repeats:
            raise row.error(f"{row.text('name')!r} is also on line {earlier.line}; keep one")
    return [_mark(row, grid) for row in rows], grid


def write_marks(path: Path, marks: Sequence[Mark], title: str) -> None:
    rows = [("name", "easting", "northing", "height_m")]
    for mark in marks:
        easting, northing, height = (
            "" if value is None else f"{value:z.4f}" for value in (*(mark.point or (None, None)), mark.height_m)
        )
        rows.append((mark.name, easting, northing, height))
    with text_output(path) as file:
        file.write(f"# {' '.join(title.split())}\n" + "".join(map(csv_line, rows)))


def _mark(row: Row, grid: Grid | None) -> Mark:
    point = (row.number("easting"), row.number("northing")) if row.has("easting") or row.has("northing") else None
    place = (row.angle("lat", "lat"), row.angle("lon", "lon")) if row.has("lat") or row.has("lon") else None
    try:
        if grid and point and place and dist(grid.to_grid(*place), point) * grid.unit_m > AGREEMENT_M:
            raise row.error("its lat and lon disagree with its easting and northing; give only one pair")
        if grid and point:
            place = grid.from_grid(*point)
        elif grid and place:
            point = grid.to_grid(*place)
    except NoSolutionError as error:
        raise row.error(f"{error}; check it, and the crs") from None
    east_m, north_m = (row.optional(key, row.optional("sigma_m", 0.0)) for key in ("sigma_east_m", "sigma_north_m"))
    covariance_m2 = (east_m**2, row.optional("correlation", 0.0) * east_m * north_m, north_m**2)
    stated = covariance_m2 if east_m or north_m else None
    return Mark(row.text("name"), point, place, row.optional("height_m"), stated, row.optional("sigma_height_m"))
