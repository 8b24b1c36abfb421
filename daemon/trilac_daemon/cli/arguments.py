"""The arguments and options that many commands take."""

from pathlib import Path
from typing import Annotated

import typer

ConfigArgument = Annotated[Path, typer.Argument(metavar="CONFIG", help="The survey's TOML file.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Give the result as JSON.")]
