"""Runs `trilac` as a user does."""

import contextlib
import io
import json
import subprocess
import sys
from unittest import mock

from trilac_daemon.cli.main import main

TRILAC = [sys.executable, "-m", "trilac_daemon"]


def trilac(*args):
    """The real entry point, in this process: a new interpreter for each call would take most of the suite's time."""
    argv = ["trilac", *map(str, args)]
    out, err = (io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True) for _ in range(2))
    code = 0
    with mock.patch.object(sys, "argv", argv), contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main()
        except SystemExit as stop:
            code = stop.code or 0
    return subprocess.CompletedProcess(argv, code, out.buffer.getvalue().decode(), err.buffer.getvalue().decode())


def messages(text, kind=None):
    """The messages in JSON Lines, all or of one type."""
    parsed = [json.loads(line) for line in text.splitlines()]
    return [message for message in parsed if kind in (None, message["type"])]
