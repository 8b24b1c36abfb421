"""Ranges against GNSS. Each range is compared with the distance from the GNSS position to its station.

The smoothed differences are explained in turn as nothing, as a shift of the GNSS position, and as an error of one
station. Working on ranges, not on the track, keeps the filter's lag and its mixing of the two out of the test.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from trilac_solver.ellipse import NONE, Covariance, inverse, plus, reaching, variance_along

SMOOTHING_S = 4.0
MAX_GAIN = 0.25  # leaves a seventh of the variance of white noise
RAISE = 20.0  # χ² that an explanation must remove: 4.5σ, which a day of slowly wandering errors does not reach
CLEAR = 6.0
MARGIN = 6.0  # by which one explanation must beat the next
PATIENCE = 4.0  # times RAISE: so far apart, undecided is itself the answer


@dataclass(slots=True)
class _Difference:
    time_s: float
    recent: tuple[float, float] = (0.0, 0.0)
    mean_m: float = 0.0
    east: float = 0.0
    north: float = 0.0
    variance_m2: float = 1.0


class Verdict(NamedTuple):
    kind: Literal["unknown", "agree", "unsure", "gnss", "station"]
    station: str | None = None


class CrossCheck:
    def __init__(self) -> None:
        self._differences: dict[str, _Difference] = {}

    def add(self, station: str, time_s: float, miss_m: float, east: float, north: float, variance_m2: float) -> None:
        """`miss_m` is the range less the distance from GNSS; `variance_m2` is the range's, after smoothing."""
        known = self._differences.get(station)
        if known is None:
            known = self._differences[station] = _Difference(time_s - SMOOTHING_S)
        median_m = sorted((*known.recent, miss_m))[1]  # one blunder on either side changes nothing
        known.mean_m += min(MAX_GAIN, abs(time_s - known.time_s) / SMOOTHING_S) * (median_m - known.mean_m)
        known.time_s, known.recent = time_s, (known.recent[1], miss_m)
        known.east, known.north, known.variance_m2 = east, north, variance_m2

    def __len__(self) -> int:
        return len(self._differences)

    def conflict(self) -> Covariance:
        """What an ellipse about GNSS must add to reach every range's circle, when there is no fix to reach."""
        total = NONE
        for d in self._differences.values():
            total = plus(total, reaching(d.mean_m * d.east, d.mean_m * d.north), 2)
        return total

    def forget(self, station: str) -> None:
        self._differences.pop(station, None)

    def verdict(self, gnss: Covariance, time_s: float, memory_s: float) -> Verdict:
        self._differences = {name: d for name, d in self._differences.items() if abs(time_s - d.time_s) <= memory_s}
        everyone, prior = list(self._differences.values()), inverse(gnss)
        if not everyone:
            return Verdict("unknown")
        as_they_are = _misfit(everyone, prior)
        shifted = _misfit(everyone, NONE) if len(everyone) > 2 and as_they_are > CLEAR else 0.0
        if as_they_are - shifted < CLEAR and as_they_are < RAISE:
            return Verdict("agree" if len(everyone) > 1 else "unknown")
        if as_they_are < RAISE:
            return Verdict("unsure")
        if len(everyone) < 3:
            return Verdict("gnss")
        (without, station), (without_next, _), *_ = sorted(
            (_misfit([other for other in everyone if other is not blamed], prior), name)
            for name, blamed in self._differences.items()
        )
        if as_they_are - without > RAISE > without and without + MARGIN < min(shifted, without_next):
            return Verdict("station", station)
        if as_they_are - shifted > RAISE and (shifted + MARGIN < without or as_they_are > PATIENCE * RAISE):
            return Verdict("gnss")
        return Verdict("unsure")


def _misfit(differences: Sequence[_Difference], prior: Covariance) -> float:
    """χ² after the best shift of the GNSS position, whose weight matrix is `prior`."""
    ee, en, nn = prior
    pull_east = pull_north = total = 0.0
    for d in differences:
        east, north = d.east / d.variance_m2, d.north / d.variance_m2
        ee, en, nn = ee + east * d.east, en + east * d.north, nn + north * d.north
        pull_east, pull_north = pull_east + east * d.mean_m, pull_north + north * d.mean_m
        total += d.mean_m * d.mean_m / d.variance_m2
    nudge = 1e-9 * (ee + nn) + 1e-18  # stations in line with the vessel leave the matrix singular
    return total - variance_along(inverse((ee + nudge, en, nn + nudge)), pull_east, pull_north)
