"""Turning what pydantic finds into one plain message."""

from collections.abc import Mapping
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError

from trilac_daemon.config.model import Config
from trilac_daemon.config.section import plain_key, suggestion
from trilac_daemon.config.toml_text import Location

_NO_DEVICES = "there are no devices; add a [[devices]] table with a name and a driver"


def first_fault(error: ValidationError) -> tuple[Location, str]:
    """Where the first fault is, and its cause and cure."""
    fault = error.errors()[0]
    kind, context, given = fault["type"], fault.get("ctx", {}), fault["input"]
    # pydantic puts the member of a union that it tried among the keys.
    location = tuple(part for part in fault["loc"] if isinstance(part, int) or _is_key(part))
    if kind == "key":
        key, text = context["key"], context["text"]
        if text.startswith("unknown key") and (home := _home_of(plain_key(key))):
            text = f"{text} ({home})" if "did you mean" in text else f"unknown key here; {home}"
        return (*location, key), text
    if location == ("devices",) and kind in ("missing", "too_short"):
        return (), _NO_DEVICES
    if kind == "missing":
        return location, "is missing; add it"
    if kind in ("value_error", "assertion_error"):
        return location, str(context["error"])
    if kind == "literal_error":
        choices = [choice.strip("' ") for choice in context["expected"].replace(" or ", ",").split(",")]
        return location, f"{given!r} is not known; {suggestion(str(given).lower(), choices)}"
    if kind == "model_type" or (kind == "tuple_type" and len(location) == 1):
        path = ".".join(part for part in location if isinstance(part, str))
        return location, f"must be a table, headed {_heading(path)}"
    must = fault["msg"].replace("Input should", "must").replace("a valid string", 'text in "quotes"')
    return location, f"{must[0].lower()}{must[1:]}, not {given!r}"


def describe(location: Location, tables: Mapping[str, Any]) -> str:
    """For example `stations "B": lat`."""
    words: list[str] = []
    inside: Any = tables
    for part in location:
        if isinstance(part, int):
            inside = inside[part] if isinstance(inside, list | tuple) and part < len(inside) else inside
            name = _entry(inside, "name")
            words[-1] += f' "{name}"' if name else f" number {part + 1}"
        else:
            inside = _entry(inside, part)
            words.append(part)
    return (": " if any(isinstance(part, int) for part in location) else ".").join(words)


def _entry(table: Any, key: str) -> Any:
    items = table.items() if isinstance(table, Mapping) else ()
    return next((value for typed, value in items if plain_key(str(typed)) == key), None)


def _is_key(part: str) -> bool:
    return part not in ("str", "int", "float", "bool") and not any(mark in part for mark in "([")


def sections(annotation: Any) -> list[type[BaseModel]]:
    """The tables that a field of this type may hold."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [section for argument in get_args(annotation) for section in sections(argument)]


def _heading(path: str) -> str:
    field = Config.model_fields.get(path)
    return f"[[{path}]]" if path == "stations" or (field and get_origin(field.annotation) is tuple) else f"[{path}]"


def _home_of(key: str) -> str | None:
    """Where a key belongs, for one that is spelled right but put under the wrong heading."""
    if key == "stations":
        return 'stations = "FILE" goes at the top of the file, above every [table]'
    homes = [
        _heading(name)
        for name, field in Config.model_fields.items()
        if any(key in section.model_fields for section in sections(field.annotation))
    ]
    return f"{key} belongs under {' or '.join(homes)}" if homes else None
