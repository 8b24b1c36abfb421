"""`trilac export`."""

import contextlib
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from trilac_daemon.journal.reader import Journal


class Format(StrEnum):
    JSONL = "jsonl"


def command(
    journal: Annotated[Path, typer.Argument(metavar="JOURNAL_DIR", help="The journal's folder, or one day's file.")],
    format: Annotated[Format, typer.Option("--format", case_sensitive=False, help="What to write.")],
    output: Annotated[Path | None, typer.Option("-o", "--output", help="The file. Default: standard output.")] = None,
) -> None:
    """Write out a journal. The daemon may be running meanwhile.

    \b
    Example:
      trilac export journal --format jsonl -o messages.jsonl
    """
    payloads = Journal(journal).payloads()
    with output.open("wb") if output else contextlib.nullcontext(sys.stdout.buffer) as file:
        for payload in payloads:
            file.write(payload + b"\n")
        file.flush()
