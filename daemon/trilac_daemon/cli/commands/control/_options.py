"""The options that the verbs share."""

from pathlib import Path
from typing import Annotated

import typer

from trilac_daemon.cli.grids import GRID_HELP

MARKS_HELP = "A table of marks: name; easting and northing, or lat and lon; height_m."
Book = Annotated[Path, typer.Argument(metavar="BOOK", help="The field book, as a table.")]
Marks = Annotated[Path, typer.Argument(metavar="MARKS", help=MARKS_HELP)]
Crs = Annotated[str | None, typer.Option(metavar="GRID", help=f"{GRID_HELP} Default: the marks' `# crs:` line.")]
Packed = Annotated[bool, typer.Option("--packed", help="A lone number in the book is DDD.MMSSss, not decimal degrees.")]
Output = Annotated[Path | None, typer.Option("--output", "-o", help="Also write the marks here, as CSV.")]
