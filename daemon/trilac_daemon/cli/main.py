"""The entry point: finds the commands, and turns failures into one message and an exit code."""

import io
import os
import pkgutil
import sys
from typing import Annotated

import typer

from trilac_daemon.cli import commands
from trilac_daemon.cli.verbs import add
from trilac_solver.errors import InputError, NoSolutionError

EXIT_NO_SOLUTION = 1
EXIT_BAD_INPUT = 2


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"trilac {version('trilac')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Real-time marine positioning from shore ranges and GNSS.

    Each command has its own --help. The exit code is 0 on success, 1 when the input is sound but has no solution,
    and 2 on bad usage, configuration or input.

    \b
    Example:
      trilac demo
    """


def build_app(wanted: str | None = None) -> typer.Typer:
    """Only the wanted command is imported, so that none pays for another's libraries."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_root)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in [wanted] if wanted in names else names:
        add(app, commands.__name__, name)
    return app


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # degree signs and names must print under any locale
            stream.reconfigure(encoding="utf-8", errors="replace")
    try:
        build_app(sys.argv[1] if len(sys.argv) > 1 else None)(prog_name="trilac")
    except NoSolutionError as error:
        _fail(str(error), EXIT_NO_SOLUTION)
    except InputError as error:
        _fail(str(error), EXIT_BAD_INPUT)
    except BrokenPipeError:
        # The reader has all it wants, as `head` does. Python would fail again flushing at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), EXIT_BAD_INPUT)


def _fail(text: str, code: int) -> None:
    print(f"trilac: {text}", file=sys.stderr)
    sys.exit(code)
