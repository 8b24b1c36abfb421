"""A command never writes over what it reads."""

from pathlib import Path

from trilac_solver.errors import InputError


def refuse_overwriting(output: Path | None, *inputs: Path | None) -> None:
    if output and output.is_file() and any(path and path.exists() and output.samefile(path) for path in inputs):
        raise InputError(f"{output} is one of the inputs; write to another file")
