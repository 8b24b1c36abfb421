"""Text, numbers and times in the lines of formats that people write themselves."""

import re
from datetime import datetime, tzinfo

from trilac_solver.errors import InputError
from trilac_solver.numerals import DecimalMark, parse_number

_LAST_TIME_S = 7e9  # the year 2191; a later time is a damaged one


class CellError(ValueError):
    """Its text is the reason for refusing the line."""


def text_of(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", "replace")


def number(text: str, decimal: DecimalMark) -> float:
    if text.endswith((".", ",")):
        raise CellError("number cut short")
    try:
        return parse_number(text, decimal)
    except InputError as error:
        if "ambiguous" in str(error):
            raise CellError("a mark that may be of thousands or decimals: save numbers without grouping") from None
        raise CellError("unreadable number") from None


def instant_s(text: str, zone: tzinfo | None) -> float:
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        try:
            time = datetime.fromisoformat(re.sub(r" ?(UTC|GMT)$", "Z", text.strip().upper()).replace("/", "-"))
        except ValueError:
            raise CellError("time is not ISO 8601, such as 2026-03-01T12:00:00Z") from None
    if time.tzinfo is None:
        if ":" not in text and "T" not in text:
            raise CellError("time is a date with no time of day")
        if zone is None:
            raise CellError("time has no zone: end it with Z, or set the device's utc_offset")
        time = time.replace(tzinfo=zone)
    time_s = time.timestamp()
    if not 0 <= time_s < _LAST_TIME_S:
        raise CellError("impossible time")
    return time_s
