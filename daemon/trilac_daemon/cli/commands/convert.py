"""`trilac convert`: geographic to grid and back, one point or a table."""

import json
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from trilac_daemon.cli.grids import GRID_HELP, named_grid, tied
from trilac_daemon.cli.summary import geodesy_lines
from trilac_daemon.cli.warning import warn
from trilac_drivers.files.replacing import text_output
from trilac_drivers.files.table import EASTING, LAT, LON, NORTHING, Block, open_table
from trilac_drivers.files.table_writer import ExtendedTable
from trilac_solver.errors import InputError, NoSolutionError
from trilac_solver.geodesy.angles import Axis, format_dms, parse_angle
from trilac_solver.geodesy.datum import Geodesy
from trilac_solver.geodesy.grid import Grid
from trilac_solver.numerals import parse_number

AREA_POINTS = 200  # of a table's first rows, that place it for the choice of a datum operation


class Form(StrEnum):
    GRID = "grid"
    GEOGRAPHIC = "geographic"


def command(
    crs: Annotated[str, typer.Argument(metavar="GRID", help=GRID_HELP)],
    lat: Annotated[str | None, typer.Option(metavar="ANGLE", help="Latitude, on the grid's datum.")] = None,
    lon: Annotated[str | None, typer.Option(metavar="ANGLE", help="Longitude, on the grid's datum.")] = None,
    easting: Annotated[str | None, typer.Option(metavar="NUMBER", help="In the grid's own unit.")] = None,
    northing: Annotated[str | None, typer.Option(metavar="NUMBER", help="In the grid's own unit.")] = None,
    table: Annotated[Path | None, typer.Option(help="A table with lat and lon, or easting and northing.")] = None,
    to: Annotated[Form | None, typer.Option(case_sensitive=False, help="For a table that has both pairs.")] = None,
    wgs84: Annotated[bool, typer.Option("--wgs84", help="Latitude and longitude are WGS 84, in and out.")] = False,
    transformation: Annotated[str | None, typer.Option(help="The operation to WGS 84, such as EPSG:15699.")] = None,
    packed: Annotated[bool, typer.Option("--packed", help="A lone number is DD.MMSSss, not decimal degrees.")] = False,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write here, not to standard output.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Give one point as JSON.")] = False,
) -> None:
    """Convert latitude and longitude to grid coordinates, or back.

    One point is shown in all its forms. A table is written as CSV, with the other pair of columns added.

    \b
    Examples:
      trilac convert EPSG:26715 --lat "19 18 22.383 N" --lon "92 10 18.063 W"
      trilac convert survey.toml --easting 587023.12 --northing 2134790.68 --json
      trilac convert survey.toml --table gps-marks.csv --wgs84 -o grid-marks.csv
    """
    given = [value is not None for value in (lat, lon, easting, northing, table)]
    if given not in ([True, True, False, False, False], [False, False, True, True, False], [False] * 4 + [True]):
        raise InputError("give --lat and --lon, or --easting and --northing, or --table")
    if table and as_json:
        raise InputError("--json is for one point; a table is written as CSV")
    if table and output and output.exists() and table.exists() and output.samefile(table):
        raise InputError(f"{output} is the input table; write to another file")
    grid, pinned = named_grid(crs)
    if transformation:
        Geodesy(grid.crs_id, transformation)  # a wrong one is an error now, not a warning later
        grid = Grid(grid.crs_id)
    converter = _Converter(grid, transformation or pinned, wgs84, packed)
    if table:
        converter.table(table, to, output)
        return
    if lat is not None and lon is not None:
        point = converter.angles(parse_angle(lat, "lat", packed=packed), parse_angle(lon, "lon", packed=packed))
    else:
        point = grid.from_grid(parse_number(easting or ""), parse_number(northing or ""))
    with text_output(output) as out:
        print(converter.point(*point, as_json), file=out)


class _Converter:
    """The tie to WGS 84 is made only when needed, since a grid with no known tie can still be projected."""

    def __init__(self, grid: Grid, transformation: str | None, wgs84: bool, packed: bool) -> None:
        self.grid, self.transformation, self.wgs84, self.packed = grid, transformation, wgs84, packed
        self._geodesy: Geodesy | None = None
        self._warned = False

    def geodesy(self, area: list[tuple[float, float]]) -> Geodesy:
        if self._geodesy is None:
            self._geodesy = tied(self.grid, self.transformation, area)
            for warning in dict.fromkeys(filter(None, (self.grid.area_warning(area), *self._geodesy.warnings))):
                warn(warning)
        return self._geodesy

    def angles(self, lat: float, lon: float) -> tuple[float, float]:
        return self.geodesy([(lat, lon)]).from_wgs84(lat, lon) if self.wgs84 else (lat, lon)

    def point(self, lat: float, lon: float, as_json: bool) -> str:
        grid = self.grid
        easting, northing = grid.to_grid(lat, lon)
        try:
            geodesy = self.geodesy([(lat, lon)])
            place, datum, lines = geodesy.place(lat, lon), geodesy.describe(), list(geodesy_lines(geodesy))
        except InputError as error:
            if self.wgs84:
                raise
            warn(error)
            on_grid = {"easting": easting, "northing": northing, "lat": lat, "lon": lon}
            place = {"lat": None, "lon": None, "grid": {"crs": grid.crs_id, "name": grid.name, **on_grid}}
            datum, lines = None, [f"Grid      {grid.crs_id}, {grid.name}"]
        scale, convergence_deg = grid.scale_factor(lat, lon), grid.convergence_deg(lat, lon)
        if as_json:
            factors = {"scale_factor": round(scale, 10), "convergence_deg": round(convergence_deg, 8)}
            return json.dumps(place | factors | {"datum": datum})
        lines += ["", f"Easting   {easting:z.3f}", f"Northing  {northing:z.3f}"]
        for label, pair in (("On datum", place["grid"]), ("WGS 84", place)):
            if pair["lat"] is not None:
                dms = f"{format_dms(pair['lat'], 'lat', 4)}  {format_dms(pair['lon'], 'lon', 4)}"
                lines.append(f"{label:9} {dms}   {pair['lat']:.9f}  {pair['lon']:.9f}")
        lines.append(f"There     scale factor {scale:.8f}, convergence {format_dms(convergence_deg, decimals=2)}")
        return "\n".join(lines)

    def table(self, path: Path, to: Form | None, output: Path | None) -> None:
        columns = {"lat": LAT, "lon": LON, "easting": EASTING, "northing": NORTHING}
        with open_table(path, columns, grid_unit_m=self.grid.unit_m) as table:
            pairs = {Form.GRID: ("lat", "lon"), Form.GEOGRAPHIC: ("easting", "northing")}
            forms = [form for form, pair in pairs.items() if to in (None, form) and set(pair) <= set(table.index)]
            if len(forms) > 1:
                raise InputError(f"{path} has both pairs of coordinates; say --to grid or --to geographic")
            if not forms:
                needed = " or ".join(" and ".join(pair) for form, pair in pairs.items() if to in (None, form))
                raise InputError(f"{path} lacks a column; it needs {needed}")
            to_grid = forms[0] is Form.GRID
            with text_output(output) as stream:
                added = {"easting": 4, "northing": 4} if to_grid else {"lat": 10, "lon": 10}
                out = ExtendedTable(stream, table.header, added)
                for block in table.blocks():
                    out.write(block.rows, self._block(block, to_grid))
        on = f"WGS 84. {geodesy_lines(self._geodesy)[1]}" if self._geodesy else f"the datum of {self.grid.name}"
        print(f"lat and lon are on {on}", file=sys.stderr)

    def _block(self, block: Block, to_grid: bool) -> tuple[Any, Any]:
        import numpy as np

        if to_grid:
            given = self._angle_column(block, "lat"), self._angle_column(block, "lon")
        else:
            given = block.numbers("easting"), block.numbers("northing")
        blank = np.isnan(given)
        if (half := np.flatnonzero(blank[0] != blank[1])).size:
            raise block.row(half[0]).error("has only one coordinate; fill in the other")
        lat, lon = given if to_grid else self.grid.from_grid(*given)
        area = np.column_stack((lat, lon))[~np.isnan(lat)][:AREA_POINTS].tolist()
        if area and not self._warned and (warning := self.grid.area_warning(area)) and not self.wgs84:
            self._warned = True
            warn(warning)
        if self.wgs84 and area:
            geodesy = self.geodesy(area)
            lat, lon = geodesy.from_wgs84(lat, lon) if to_grid else geodesy.to_wgs84(lat, lon)
        result = self.grid.to_grid(lat, lon) if to_grid else (lat, lon)
        if (lost := np.flatnonzero(np.isnan(result[0]) & ~blank[0])).size:
            raise NoSolutionError(block.row(lost[0]).error(f"is beyond the reach of {self.grid.name}; check it"))
        return result

    def _angle_column(self, block: Block, axis: Axis) -> Any:
        import numpy as np

        rows = map(block.row, range(len(block.lines)))
        return np.array([row.angle(axis, axis, packed=self.packed) if row.has(axis) else np.nan for row in rows])
