"""The --http and --mqtt options of the commands that serve."""

from typing import Annotated

import typer

from trilac_daemon.config.service import Listen, parse_listen
from trilac_solver.errors import InputError

HttpOption = Annotated[str | None, typer.Option("--http", metavar="HOST:PORT", help="Where the dashboard listens.")]
MqttOption = Annotated[
    str | None, typer.Option("--mqtt", metavar="HOST:PORT", help="Where the built-in broker listens.")
]
CURES = ("Choose another with --http HOST:PORT", "Choose another with --mqtt HOST:PORT")


def address(flag: str, text: str) -> Listen:
    try:
        return parse_listen(text)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None
