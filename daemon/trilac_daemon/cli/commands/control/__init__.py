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
        _command = importlib.import_module(f"{__name__}.{_verb.name}").command
        if isinstance(_command, typer.Typer):
            command.add_typer(_command, name=_verb.name)
        else:
            command.command(_verb.name)(_command)
