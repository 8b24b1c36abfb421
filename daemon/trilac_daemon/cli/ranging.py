"""What the commands that work on one ranging unit have in common."""

from pathlib import Path
from typing import Annotated

import typer

from trilac_daemon.cli.warning import warn
from trilac_daemon.config.devices import DeviceConfig
from trilac_daemon.config.project import Project, load_project
from trilac_solver.errors import InputError
from trilac_solver.geodesy.datum import Geodesy
from trilac_solver.ranging.station import code_key, indices_by_code

DeviceOption = Annotated[str | None, typer.Option(metavar="NAME", help="The ranging unit, if there are several.")]


def load_with_stations(config: Path) -> tuple[Project, Geodesy]:
    project = load_project(config)
    if not project.geodesy:
        raise InputError(f"{config} has no stations; add a [[stations]] table for each")
    for warning in project.warnings:
        warn(warning)
    return project, project.geodesy


def ranging_unit(project: Project, name: str | None) -> DeviceConfig:
    units = [device for device in project.config.devices if device.kind == "ranges"]
    if not units:
        raise InputError('the configuration has no ranging unit; add one to [[devices]], such as driver = "trisponder"')
    chosen = [unit for unit in units if name is None or unit.name.casefold() == name.casefold()]
    if len(chosen) != 1:
        raise InputError(f"say which ranging unit with --device: {', '.join(unit.name for unit in units)}")
    return chosen[0]


def station_index(project: Project, text: str) -> int | None:
    """As a person names it: by its name, or else by its code."""
    names = {code_key(station.name): index for index, station in enumerate(project.stations)}
    return (indices_by_code(project.stations) | names).get(code_key(text))


def no_such_station(project: Project, text: str) -> str:
    return f"there is no station {text!r}; the stations are {', '.join(s.name for s in project.stations)}"
