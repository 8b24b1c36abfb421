"""Commands that have verbs."""

import importlib
import pkgutil

import typer


def verbs_of(package: str, description: str) -> typer.Typer:
    """Each public module of the package is a verb, and defines `command`."""
    group = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help=description)
    for verb in pkgutil.iter_modules(importlib.import_module(package).__path__):
        if not verb.name.startswith("_"):
            group.command(verb.name)(importlib.import_module(f"{package}.{verb.name}").command)
    return group
