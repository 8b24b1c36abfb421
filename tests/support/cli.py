"""Runs `trilac` as a user does."""

import contextlib
import io
import json
import subprocess
import sys
from functools import cache
from unittest import mock

from typer.main import get_command

from trilac_daemon.cli.main import build_app, main

TRILAC = [sys.executable, "-m", "trilac_daemon"]


@cache
def _parser(name):
    """Typer takes longer to build one than most commands take to run."""
    return get_command(build_app(name))


def trilac(*args):
    """The real entry point, in this process: a new interpreter for each call would take most of the suite's time."""
    argv = ["trilac", *map(str, args)]
    out, err = (io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True) for _ in range(2))
    code = 0
    with (
        mock.patch.object(sys, "argv", argv),
        mock.patch("trilac_daemon.cli.main.build_app", _parser),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as stop:
            code = stop.code or 0
    return subprocess.CompletedProcess(argv, code, out.buffer.getvalue().decode(), err.buffer.getvalue().decode())


def messages(text, kind=None):
    """The messages in JSON Lines, all or of one type."""
    parsed = [json.loads(line) for line in text.splitlines()]
    return [message for message in parsed if kind in (None, message["type"])]
