"""A book of timed sights of the Sun or a star."""

import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from trilac_drivers.files.field_books import WEATHER, circle_deg, pressure_mmhg, read_book, within, zenith_deg
from trilac_drivers.files.table import Row
from trilac_solver.control import sky
from trilac_solver.control.sights import Pointing

_BODIES = {"sun": sky.sun, "sol": sky.sun, "polaris": sky.polaris, "polar": sky.polaris}
_LIMBS = {"left": (-1, 0), "right": (1, 0), "upper": (0, 1), "lower": (0, -1), "centre": (0, 0), "center": (0, 0)}
_COLUMNS = {
    **dict.fromkeys(("body", "time", "circle_body", "circle_mark", "zenith", "limb", "gyro"), ()),
    "temperature_c": ("dry_c",),
    **WEATHER,
    "gha": (),
    "declination": ("dec",),
}


@dataclass(frozen=True, slots=True)
class TimedSight:
    where: str
    body: str
    time: datetime
    pointing: Pointing
    angle_deg: float | None  # clockwise from the body to the mark
    gyro_deg: float | None


def read_sights(path: Path, dut1_s: float) -> list[TimedSight]:
    sights = []
    for row in read_book(path, _COLUMNS, ("body", "time")):
        time = _time(row)
        to_body, to_mark, zenith = (
            circle_deg(row, "circle_body"),
            circle_deg(row, "circle_mark"),
            zenith_deg(row, "zenith"),
        )
        if (to_body is None) != (to_mark is None) or (to_body is None and zenith is None):
            raise row.error("give both circle_body and circle_mark, or a zenith, or all three")
        weather = (pressure_mmhg(row), within(row, "temperature_c", -60, 60)) if zenith else (760.0, 10.0)
        pointing = Pointing(_body(row, time, dut1_s), zenith, *weather, *_limb(row))
        angle_deg = None if to_body is None or to_mark is None else to_mark - to_body
        sights.append(TimedSight(row.where, row.text("body"), time, pointing, angle_deg, circle_deg(row, "gyro")))
    return sights


def _time(row: Row) -> datetime:
    text = re.sub(r"\s*(utc|z)$", "Z", row.text("time"), flags=re.IGNORECASE)
    try:
        time = datetime.fromisoformat(re.sub(r"\s+(?=[+-]\d)", "", text))
    except ValueError:
        raise row.error(f"time: {text!r} is not ISO 8601; write it like 2026-06-20T16:10:35.3-06:00") from None
    if time.tzinfo is None:
        raise row.error(f"time: {text!r} names no zone; add Z for UTC, or an offset such as -06:00")
    if not 1900 < time.year < 2100:
        raise row.error(f"time: {time.year} is beyond the ephemeris, which spans 1900 to 2100; check the date")
    return time


def _body(row: Row, time: datetime, dut1_s: float) -> sky.Body:
    """An almanac's `gha` and `declination` replace the ephemeris's, and so admit any star."""
    ephemeris = _BODIES.get(row.text("body").lower())
    almanac = {"gha_deg": circle_deg(row, "gha"), "declination_deg": None}
    if row.has("declination"):
        almanac["declination_deg"] = row.angle("declination", "lat")
    given = {key: value for key, value in almanac.items() if value is not None}
    if ephemeris:
        # Hand computations leave out diurnal aberration, so it is left out when they are being followed.
        return ephemeris(time, dut1_s)._replace(**given, **({"diurnal_deg": 0.0} if given else {}))
    if len(given) < 2:
        raise row.error(f"body: {row.text('body')!r} is not sun or polaris; give its gha and declination")
    return sky.Body(**given)


def _limb(row: Row) -> tuple[int, int]:
    words = re.findall(r"\w+", row.text("limb").lower())
    if not set(words) <= set(_LIMBS):
        raise row.error(
            f"limb: {row.text('limb')!r} is not known; use left or right, upper or lower, or leave it blank"
        )
    return sum(_LIMBS[word][0] for word in set(words)), sum(_LIMBS[word][1] for word in set(words))
