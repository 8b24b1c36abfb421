"""Passwords and tokens, which the configuration may point to but never holds."""

import os
from pathlib import Path

from trilac_drivers.files.text import read_text
from trilac_solver.errors import InputError


def read_secret(variable: str, file_name: str | None, folder: Path) -> str | None:
    """From the file if one is named, else from the environment."""
    if file_name is None:
        return os.environ.get(variable) or None
    path = folder / Path(file_name).expanduser()
    lines = read_text(path).strip().splitlines()
    if len(lines) != 1:
        raise InputError(f"{path}: has {len(lines)} lines. It must hold the secret alone, on one line")
    return lines[0]
