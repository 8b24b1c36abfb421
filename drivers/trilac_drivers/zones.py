"""Offsets from UTC, as people write them."""

import re
from datetime import UTC, timedelta, timezone, tzinfo

ZONE = r"(?P<utc>Z|UTC|GMT)? ?(?:(?P<sign>[-+−])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?)?"


def parse_zone(text: str) -> tzinfo | None:
    """From such as `Z`, `UTC-6` or `+05:30`."""
    parts = re.fullmatch(ZONE, text.strip(), re.IGNORECASE)
    return zone_of(parts) if parts else None


def zone_in(headings: str) -> tzinfo | None:
    """As in `Time (UTC)` and `time_utc-6`."""
    named = re.search(rf"(?<![a-z])(?=UTC|GMT){ZONE}", headings, re.IGNORECASE)
    return zone_of(named) if named else None


def zone_of(parts: re.Match[str]) -> tzinfo | None:
    if not parts["sign"]:
        return UTC if parts["utc"] else None
    offset = timedelta(hours=int(parts["hours"]), minutes=int(parts["minutes"] or 0))
    return timezone(offset if parts["sign"] == "+" else -offset) if offset <= timedelta(hours=14) else None
