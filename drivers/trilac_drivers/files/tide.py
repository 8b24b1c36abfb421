"""A tide table. A time whose zone, or whose order of day and month, is not certain is asked about."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta, tzinfo
from pathlib import Path
from typing import Literal

from trilac_drivers.files.table import Row, open_table
from trilac_drivers.zones import ZONE, zone_in, zone_of
from trilac_solver.errors import InputError
from trilac_solver.survey.tide import Tide

DateOrder = Literal["day-first", "month-first"]

MAX_LEVEL_M = 25.0  # the greatest tides are 17 m; more is centimetres, or a gauge's code for no reading

_TIME = ("datetime", "timestamp", "fecha y hora", "fecha hora", "hora", "utc", "gmt", "time gmt", "date time gmt")
_LEVEL = ("water level", "level", "height", "tide height", "tide level", "verified", "observed", "marea", "nivel")
_COLUMNS = {"time": _TIME, "date": ("fecha", "day"), "tide_m": (*_LEVEL, "altura", "prediction", "predicted")}
_MONTHS = "jan|ene feb mar apr|abr may jun jul aug|ago sep oct nov dec|dic".split()  # noqa: SIM905
_STAMP = re.compile(
    r"(?P<date>.+?)(?:[\s,_]+|(?<=\d)T)(?P<hour>\d\d?)[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    rf"\s*(?:(?P<half>[ap])\.?\s?m\.?)?\s*{ZONE}",
    re.IGNORECASE,
)
_YEAR_LAST = re.compile(r"(\d\d?)[-/. ](\d\d?)[-/. ](\d{4})\b")
_EXAMPLE = "write it like 2025-03-14T09:30:00Z"


def read_tide(path: Path, zone: tzinfo | None = None, order: DateOrder | None = None) -> Tide:
    """`zone` and `order` are the user's answers. A table with no rows yet is sound, and covers no time."""
    with open_table(path, _COLUMNS, ("tide_m",), headerless=("time", "tide_m")) as table:
        keys = [key for key in ("date", "time") if key in table]
        rows = [row for row in table if row.has("tide_m")]
    if rows and not keys:
        raise rows[0].error("no column is headed time; add or correct the header row")
    zone = zone_in(" ".join(table.header[table.index[key]] for key in keys)) or zone
    stamps = [" ".join(filter(None, map(row.text, keys))) for row in rows]
    order = order or _order_shown(stamps)
    levels_m: dict[float, float] = {}
    for row, stamp in zip(rows, stamps, strict=True):
        level_m = row.number("tide_m")
        if abs(level_m) > MAX_LEVEL_M:
            raise row.error(f"{level_m:g} m is no tide; give metres above chart datum, and leave a lost reading blank")
        if levels_m.setdefault(_time_s(row, stamp, zone, order), level_m) != level_m:
            raise row.error(f"{stamp} is given twice, with different levels; keep one")
    return Tide(levels_m.items())


def _order_shown(stamps: Sequence[str]) -> DateOrder | None:
    """A number over 12 can only be a day."""
    dates = [date for stamp in stamps if (date := _YEAR_LAST.match(stamp))]
    first, second = (any(int(date[place]) > 12 for date in dates) for place in (1, 2))
    return None if first == second else "day-first" if first else "month-first"


def _time_s(row: Row, stamp: str, zone: tzinfo | None, order: DateOrder | None) -> float:
    if re.fullmatch(r"[1-3]\d{9}(\.\d+)?", stamp):  # POSIX seconds
        return float(stamp)
    moment = None
    with suppress(ValueError):
        moment = datetime.fromisoformat(stamp) if len(stamp) > len("2025-03-14") else None
    if moment is None:
        try:
            moment = _as_typed(row, stamp, order)
        except InputError:
            raise
        except (ValueError, OverflowError):
            raise row.error(f"{stamp!r} is not a date and time; {_EXAMPLE}") from None
    if not (moment.tzinfo or zone):
        raise row.error(
            f"{stamp!r} has no time zone: is it UTC, or local time? "
            'Set tide_utc_offset under [survey], as "+00:00" or "-06:00"; or end each time with Z or its offset'
        )
    return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()


def _as_typed(row: Row, stamp: str, order: DateOrder | None) -> datetime:
    parts = _STAMP.fullmatch(stamp)
    if not parts or (parts["sign"] and not zone_of(parts)):
        raise ValueError
    hour, minute, second = int(parts["hour"]), int(parts["minute"]), float((parts["second"] or "0").replace(",", "."))
    if hour > (12 if parts["half"] else 24) or minute > 59 or second > 60:
        raise ValueError
    if parts["half"]:
        hour = hour % 12 + (12 if parts["half"].lower() == "p" else 0)
    midnight = datetime(*_date(row, parts["date"], order), tzinfo=zone_of(parts))
    return midnight + timedelta(hours=hour, minutes=minute, seconds=second)


def _date(row: Row, text: str, order: DateOrder | None) -> tuple[int, int, int]:
    numbers = re.findall(r"\d+", text)
    words = re.findall(r"[a-z]{3,}", text.lower())
    if months := [month for word in words for month, names in enumerate(_MONTHS, 1) if re.match(names, word)]:
        day, year = numbers[::-1] if numbers and len(numbers[0]) == 4 else numbers
        return int(year) + (2000 if len(year) == 2 else 0), months[-1], int(day)
    first, second, third = map(int, numbers)
    if len(numbers[0]) == 4:
        return first, second, third
    if not order and (first != second or len(numbers[2]) != 4):
        raise row.error(
            f"is the date {text!r} day-first or month-first? "
            f'Set tide_dates = "day-first" or "month-first" under [survey]; or {_EXAMPLE}'
        )
    year = third + (2000 if len(numbers[2]) == 2 else 0)
    return (year, second, first) if order == "day-first" else (year, first, second)
