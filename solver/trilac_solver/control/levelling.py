"""Reducing a level book, with each misclosure shared by distance. Source: Baltazar and Miranda, UNAM, 2000."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from trilac_solver.errors import InputError


@dataclass(frozen=True, slots=True)
class StaffReading:
    """A row with only a foresight is an intermediate sight. One with only a backsight sets up on a levelled point."""

    where: str  # its file and line, for messages
    point: str
    backsight_m: float | None = None
    foresight_m: float | None = None
    chainage_m: float | None = None  # how far along the route
    known_m: float | None = None


@dataclass(frozen=True, slots=True)
class Level:
    point: str
    observed_m: float
    adjusted_m: float
    checked: bool  # it lies on a closed route, so an error in its readings would show


@dataclass(frozen=True, slots=True)
class Closure:
    start: str
    end: str
    misclosure_m: float  # carried minus known
    length_m: float | None
    setups: int


def reduce_levels(book: Sequence[StaffReading]) -> tuple[list[Level], list[Closure]]:
    """A level for each row. Without chainages, a misclosure is shared by set-ups."""
    known_m = _benchmarks(book)
    origins, observed_m, setups = _carry(book, known_m)
    given = [(row, reading.chainage_m) for row, reading in enumerate(book) if reading.chainage_m is not None]
    for (_, before_m), (row, chainage_m) in pairwise(given):
        if chainage_m < before_m:
            raise InputError(f"{book[row].where}: chainage_m falls; count it from the start, as the distance walked")
    progress: list[float] = list(setups)
    if given:
        rows, chainages_m = zip(*([] if given[0][0] == 0 else [(0, 0.0)]), *given, strict=True)
        progress = np.interp(range(len(book)), rows, chainages_m).tolist()

    corrections_m = {row: known_m[book[row].point] - observed_m[row] for row, at in enumerate(origins) if at is None}
    rates: dict[int, float] = {}  # correction per unit of progress, onward from a row
    closures, checked = [], set()
    for end, reading in enumerate(book):
        if reading.foresight_m is None or reading.point not in known_m:
            continue
        route = [end]
        while route[-1] not in corrections_m:
            route.append(origins[route[-1]] or 0)
        start = route[-1]
        misclosure_m = observed_m[end] + corrections_m[start] - known_m[reading.point]
        span = progress[end] - progress[start]
        if span <= 0 or (given and end > given[-1][0]):
            raise InputError(f"{reading.where}: the route closes here, so give its chainage, counted from the start")
        for row in route:
            corrections_m[row] = corrections_m[start] - misclosure_m * (progress[row] - progress[start]) / span
        rates |= dict.fromkeys(route[1:], -misclosure_m / span)
        checked |= set(route)
        length_m = span if given else None
        closures.append(Closure(book[start].point, reading.point, misclosure_m, length_m, setups[end] - setups[start]))

    levels = []
    for row, (reading, origin) in enumerate(zip(book, origins, strict=True)):
        if origin is not None and row not in corrections_m:
            onward = progress[row] - progress[origin] if reading.foresight_m is not None else 0
            corrections_m[row] = corrections_m[origin] + rates.get(origin, 0) * onward
        levels.append(Level(reading.point, observed_m[row], observed_m[row] + corrections_m[row], row in checked))
    return levels, closures


def _benchmarks(book: Sequence[StaffReading]) -> dict[str, float]:
    known_m: dict[str, float] = {}
    for reading in book:
        if reading.known_m is not None and known_m.setdefault(reading.point, reading.known_m) != reading.known_m:
            raise InputError(f"{reading.where}: {reading.point!r} was given another known height above; correct one")
    return known_m


def _carry(book: Sequence[StaffReading], known_m: dict[str, float]) -> tuple[list[int | None], list[float], list[int]]:
    """For each row: the row that it was levelled from, its unadjusted height, and the set-ups that led to it."""
    origins: list[int | None] = []
    observed_m: list[float] = []
    setups: list[int] = []
    latest: dict[str, int] = {}
    setup: int | None = None
    collimation_m = 0.0
    for row, reading in enumerate(book):
        if reading.foresight_m is not None:
            if setup is None:
                raise InputError(f"{reading.where}: a foresight comes before any backsight; start on a benchmark")
            origin, height_m, count = setup, collimation_m - reading.foresight_m, setups[setup] + 1
        elif reading.backsight_m is None:
            raise InputError(f"{reading.where}: there is no staff reading; add one, or remove the row")
        elif reading.point in latest:
            origin = latest[reading.point]
            height_m, count = observed_m[origin], setups[origin]
        elif reading.point in known_m:
            origin, height_m, count = None, known_m[reading.point], 0
        else:
            raise InputError(f"{reading.where}: {reading.point!r} has no height yet; give it a known_m, or a foresight")
        origins.append(origin)
        observed_m.append(height_m)
        setups.append(count)
        latest[reading.point] = row
        if reading.backsight_m is not None:
            setup, collimation_m = row, height_m + reading.backsight_m
    return origins, observed_m, setups
