"""What the verbs share: their common options, and one report that is shown as text or as JSON."""

import json
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from trilac_daemon.cli.grids import GRID_HELP, named_grid
from trilac_daemon.cli.warning import warn
from trilac_daemon.text_table import columns
from trilac_drivers.files.marks import read_marks, write_marks
from trilac_solver.control.marks import Mark
from trilac_solver.errors import InputError
from trilac_solver.geodesy.angles import format_dms
from trilac_solver.geodesy.grid import Grid

MARKS_HELP = "A table of marks: name; easting and northing, or lat and lon; height_m."
Book = Annotated[Path, typer.Argument(metavar="BOOK", help="The field book, as a table.")]
Marks = Annotated[Path, typer.Argument(metavar="MARKS", help=MARKS_HELP)]
Crs = Annotated[str | None, typer.Option(metavar="GRID", help=f"{GRID_HELP} Default: the marks' `# crs:` line.")]
Output = Annotated[Path | None, typer.Option("--output", "-o", help="Also write the marks here, as CSV.")]
AsJson = Annotated[bool, typer.Option("--json", help="Give the report as JSON.")]

_FORMATS = {"_m": "z.3f", "_mm": "z.1f", "_arcsec": "z.2f", "_ppm": "z.1f", "scale": ".8f", "_index": ".7f"}


def load_marks(path: Path, crs: str | None) -> tuple[dict[str, Mark], Grid | None]:
    marks, grid = read_marks(path, named_grid(crs)[0] if crs else None)
    places = [mark.place for mark in marks if mark.place]
    if grid and places and (warning := grid.area_warning(places)):
        warn(f"{path}: {warning}")
    return {mark.name: mark for mark in marks}, grid


def load_gridded_marks(path: Path, crs: str | None) -> tuple[dict[str, Mark], Grid]:
    marks, grid = load_marks(path, crs)
    if grid is None:
        raise InputError(f"the grid of {path} is not known; name it with --crs")
    return marks, grid


def find_mark(marks: Mapping[str, Mark], name: str) -> Mark:
    for mark in marks.values():
        if mark.name.casefold() == name.strip().casefold():
            return mark
    raise InputError(f"there is no mark {name!r}; the marks are {', '.join(marks)[:200]}")


def save(output: Path | None, marks: Sequence[Mark], title: str, *inputs: Path | None) -> None:
    if output is None:
        return
    if output.exists() and any(path and output.samefile(path) for path in inputs):
        raise InputError(f"{output} is one of the inputs; write to another file")
    write_marks(output, marks, title)


def show(report: Mapping[str, Any], as_json: bool, warnings: Sequence[str] = ()) -> None:
    """A list of dicts is a table. A key's ending gives its format; what is None throughout is left out of the text."""
    print(json.dumps({**report, "warnings": warnings}, indent=1) if as_json else "\n".join(_lines(report)).strip("\n"))
    sys.stdout.flush()
    for warning in warnings:
        warn(warning)


def _lines(report: Mapping[str, Any]) -> Iterator[str]:
    width = max((len(_label(key)) for key, value in report.items() if not isinstance(value, list | None)), default=0)
    gap = ""
    for key, value in report.items():
        if isinstance(value, list) and value:
            keys = [name for name in value[0] if any(row[name] not in (None, []) for row in value)]
            left = next((place for place, name in enumerate(keys) if not isinstance(value[0][name], str)), 1)
            yield f"\n{_label(key).capitalize()}"
            yield from columns([[*map(_label, keys)], *([_text(k, row[k]) for k in keys] for row in value)], left)
            gap = "\n"
        elif not isinstance(value, list | None):
            yield f"{gap}{_label(key).capitalize():{width}}  {_text(key, value)}"
            gap = ""


def _label(key: str) -> str:
    stem, _, unit = key.rpartition("_")
    suffix = {"m": " (m)", "mm": " (mm)", "arcsec": ' (")', "ppm": " (ppm)", "deg": ""}.get(unit)
    return (key if suffix is None else stem + suffix).replace("_", " ")


def _text(key: str, value: Any) -> str:
    if value is None or isinstance(value, bool):
        return {None: "-", True: "yes", False: "no"}[value]
    if isinstance(value, list):
        return ", ".join(_text(key, item) for item in value)
    if not isinstance(value, float):
        return f"1:{value}" if key == "ratio" else str(value)
    if key == "lat" or key == "lon":
        return format_dms(value, key, 2)  # type: ignore[arg-type]
    if key.endswith("_deg"):
        return format_dms(value, decimals=2)
    return format(value, next((spec for ending, spec in _FORMATS.items() if key.endswith(ending)), "z.3f"))
