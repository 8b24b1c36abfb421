"""`trilac control`: one module a verb, each defining `command`."""

import importlib
import pkgutil

import typer

command = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Survey, adjust and check the shore stations that every fix depends on.",
)
for _verb in pkgutil.iter_modules(__path__):
    if not _verb.name.startswith("_"):
        command.command(_verb.name)(importlib.import_module(f"{__name__}.{_verb.name}").command)
