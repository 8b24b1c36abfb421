"""`trilac init`: a commented starter survey."""

from pathlib import Path
from typing import Annotated

import typer

from trilac_daemon.bundled import examples_dir
from trilac_solver.errors import InputError


def command(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write it. Default: here.")] = Path(),
) -> None:
    """Write a commented starter survey, survey.toml.

    It never overwrites one.

    \b
    Examples:
      trilac init harbour
      trilac check harbour/survey.toml
    """
    path = folder if folder.suffix == ".toml" else folder / "survey.toml"
    starter = (examples_dir() / "starter" / "survey.toml").read_bytes()
    if path.parent.is_file():
        raise InputError(f"{path.parent} is a file; name a folder")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("xb") as file:
            file.write(starter)
    except FileExistsError:
        raise InputError(f"{path} already exists; name another folder, or delete it first") from None
    print(f"Wrote {path}. Put in your own stations and ports, then run: trilac check {path}")
