"""`trilac control adjust`: weighted least squares of a whole network."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import orjson
import typer

from trilac_daemon.cli.arguments import JsonOption
from trilac_daemon.cli.commands.control._options import MARKS_HELP, Crs
from trilac_daemon.cli.grids import named_grid
from trilac_daemon.cli.warning import warn
from trilac_drivers.files.replacing import refuse_overwriting, replacing
from trilac_drivers.files.text import open_text
from trilac_solver.control.distances import REFRACTION
from trilac_solver.errors import InputError, NoSolutionError

if TYPE_CHECKING:
    from trilac_drivers.files.network_marks import NetworkMark
    from trilac_solver.control.adjustment.network import Network

SNIFF_CHARACTERS = 4096


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table of observations, or GNU Gama's .gkf.")],
    marks: Annotated[
        Path | None, typer.Option(help=f"{MARKS_HELP} Also fixed, or sigma_m for weighted control.")
    ] = None,
    crs: Crs = None,
    free: Annotated[
        bool, typer.Option("--free", help="Hold nothing: test the observations apart from the control.")
    ] = False,
    refraction: Annotated[
        float | None, typer.Option(min=-5, max=5, metavar="K", help=f"Of zenith angles. Default: {REFRACTION}.")
    ] = None,
    reject: Annotated[bool, typer.Option("--reject", help="Leave out blunders, one at a time, and say so.")] = False,
    html: Annotated[Path | None, typer.Option(help="Also write the report here, as a page with a plot.")] = None,
    stations: Annotated[Path | None, typer.Option(help="Also write a station file here, for a survey to name.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Adjust and test a network, and deliver its stations.

    The table has kind, from, to, value and sigma (metres, or seconds of arc). It may have ppm, back (an angle's
    backsight), set, instrument_m and target_m; and dx, dy, dz and cxx to czz for a baseline. The kinds are horizontal,
    slope, ellipsoid and grid distances, direction, angle, azimuth, zenith, level, baseline and vector. New points
    need no coordinates.

    \b
    Examples:
      trilac control adjust observations.csv --marks marks.csv --free
      trilac control adjust observations.csv --marks marks.csv --reject --html report.html --stations stations.csv
      trilac control adjust network.gkf --json
    """
    # scipy is slow to load, and the other verbs do without it.
    from trilac_daemon.reports.adjustment.document import document
    from trilac_daemon.reports.adjustment.page import page
    from trilac_daemon.reports.adjustment.stations import station_file
    from trilac_daemon.reports.adjustment.tables import text
    from trilac_solver.control.adjustment.adjust import adjust

    for output in (html, stations):
        refuse_overwriting(output, file, marks)
    if html and stations and html.resolve() == stations.resolve():
        raise InputError(f"{html} is named twice; give --html and --stations a file each")
    network, described = _read(file, marks, crs, free, refraction)
    _warn(*network.warnings)
    try:
        result = adjust(network, reject=reject)
    except (InputError, NoSolutionError) as error:
        raise type(error)(f"{file}: {error}") from None
    _warn(*result.network.warnings[len(network.warnings) :])
    report = document(result)
    if html:
        _write(html, page(result, report, file.name))
    try:
        if stations:
            content, warnings = station_file(result, report, described)
            _write(stations, content)
            _warn(*warnings)
    finally:
        if as_json:
            sys.stdout.buffer.write(orjson.dumps(report, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE))
        else:
            print(text(result, report))
        sys.stdout.flush()


def _read(
    file: Path, marks: Path | None, crs: str | None, free: bool, refraction: float | None
) -> "tuple[Network, list[NetworkMark]]":
    from trilac_drivers.files.gkf import read_gkf
    from trilac_drivers.files.network_tables import read_network

    if not _is_xml(file):
        grid = named_grid(crs)[0] if crs else None
        return read_network(file, marks, grid, free=free, refraction=REFRACTION if refraction is None else refraction)
    if marks or crs or free or refraction is not None:
        raise InputError(
            f"{file} sets its own points, datum and plane; leave out --marks, --crs, --free and --refraction"
        )
    return read_gkf(file), []


def _is_xml(file: Path) -> bool:
    if file.suffix.lower() in (".gkf", ".xml") or not file.is_file():  # a pipe cannot be read twice
        return file.suffix.lower() in (".gkf", ".xml")
    with open_text(file) as source:
        return "<gama-local" in source.read(SNIFF_CHARACTERS)


def _write(path: Path, content: str) -> None:
    with replacing(path) as draft:
        draft.write_text(content, encoding="utf-8")


def _warn(*warnings: str) -> None:
    for warning in warnings:
        warn(warning)
