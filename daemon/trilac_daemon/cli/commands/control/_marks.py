"""Reading and writing the tables of marks that a verb is given."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from trilac_daemon.cli.grids import named_grid
from trilac_daemon.cli.warning import warn
from trilac_drivers.files.marks import read_marks, write_marks
from trilac_drivers.files.replacing import refuse_overwriting
from trilac_solver.control.marks import Mark
from trilac_solver.errors import InputError
from trilac_solver.geodesy.grid import Grid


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


def save_marks(output: Path | None, marks: Sequence[Mark], title: str, *inputs: Path | None) -> None:
    if output:
        refuse_overwriting(output, *inputs)
        write_marks(output, marks, title)
