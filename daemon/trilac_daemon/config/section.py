"""What every table of the configuration has in common: it is read as people type it."""

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import AfterValidator, BaseModel, ConfigDict, model_validator
from pydantic_core import PydanticCustomError

from trilac_drivers.zones import parse_zone
from trilac_solver.errors import InputError
from trilac_solver.numerals import parse_number


class Section(BaseModel):
    """Keys and fixed choices may be in any letter case, and a number may be text with a decimal comma."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _as_typed(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        tidy = {}
        for typed, value in table.items():
            key = plain_key(str(typed))
            if key not in fields:
                raise _fault(typed, f"unknown key; {suggestion(key, fields)}")
            if key in tidy:
                raise _fault(typed, "is given twice; keep one")
            try:
                tidy[key] = _tidy(value, list(_kinds(fields[key].annotation)))
            except InputError as error:
                raise _fault(typed, str(error)) from None
        return tidy


def _sound_offset(offset: str) -> str:
    if parse_zone(offset) is None:
        raise ValueError(f'{offset!r} is no offset from UTC; write it like "-06:00" or "+00:00"')
    return offset


UtcOffset = Annotated[str, AfterValidator(_sound_offset)]


def plain_key(key: str) -> str:
    return re.sub(r"[\s-]+", "_", key.strip().lower())


def suggestion(word: str, known: Iterable[str]) -> str:
    """The nearest known word as a question, or else all of them."""
    known = list(known)
    near = difflib.get_close_matches(word, known, 1)
    begun = [other for other in known if word.startswith(other) or other.startswith(word)]
    if best := (begun[:1] if word not in ("", "s") else []) or near:
        return f"did you mean {best[0]!r}?"
    return f"the choices are {', '.join(known)}"


def _fault(key: object, text: str) -> PydanticCustomError:
    return PydanticCustomError("key", "{text}", {"key": str(key), "text": text})


def _kinds(annotation: Any) -> Iterator[Any]:
    """The types, and the literal values, that a field or its elements may take."""
    if get_origin(annotation) is Literal:
        yield from get_args(annotation)
    elif arguments := get_args(annotation):
        if get_origin(annotation) in (tuple, list, dict):
            yield get_origin(annotation)
        for argument in arguments:
            yield from _kinds(argument)
    else:
        yield annotation


def _tidy(value: Any, kinds: list[Any]) -> Any:
    numeric = float in kinds or int in kinds
    if isinstance(value, bool) and numeric and bool not in kinds:
        raise InputError(f"must be a number, not {str(value).lower()}")
    if isinstance(value, Mapping) and tuple in kinds and dict not in kinds:
        return [value]  # [devices] for [[devices]]
    if isinstance(value, list) and dict not in kinds:
        return [item if isinstance(item, Mapping) else _tidy(item, kinds) for item in value]
    if not isinstance(value, str):
        return value
    for choice in kinds:
        if isinstance(choice, str) and plain_key(choice) == plain_key(value):
            return choice
    if numeric and str not in kinds and not any(isinstance(kind, str) for kind in kinds):
        return parse_number(value)
    return value
