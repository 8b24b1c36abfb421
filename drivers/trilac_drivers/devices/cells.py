"""Text, numbers and times in the lines of formats that people write themselves."""

import re
from datetime import datetime, tzinfo

_GROUPED = re.compile(
    r"\d{1,3}(?:([., '\u00a0\u202f])\d{3})(?:\1\d{3})*(?!\1)[.,]\d+|\d{1,3}(?:[ '\u00a0\u202f]\d{3})+"
)
_LAST_TIME_S = 7e9  # the year 2191; a later time is a damaged one


class CellError(ValueError):
    """Its text is the reason for refusing the line."""


def text_of(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", "replace")


def number(text: str) -> float:
    """With a decimal point or comma. Thousands may be marked only where they cannot be mistaken for decimals."""
    if _GROUPED.fullmatch(text):
        text = re.sub(r"[ '\u00a0\u202f]|[.,](?=.*[.,])", "", text)
    if not re.fullmatch(r"[-+]?(\d+([.,]\d+)?|\.\d+)([eE][-+]?\d\d?)?", text):
        raise CellError("unreadable number")
    return float(text.replace(",", "."))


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
