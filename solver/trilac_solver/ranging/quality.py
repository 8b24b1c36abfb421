"""Baarda's tests and reliability figures for one solution.

With redundancy number r: w = v / (σ√r), and the marginally detectable error is δσ / √r.
"""

from collections.abc import Sequence
from itertools import combinations
from math import acos, degrees, hypot, inf, sqrt
from typing import NamedTuple

from trilac_solver.ellipse import variance_along
from trilac_solver.geodesy.ellipsoid import Frame
from trilac_solver.ranging.least_squares import Range, Row, Solution, linearise
from trilac_solver.statistics import chi_square_critical, normal_quantile

NO_REDUNDANCY = 1e-6  # below this, w is rounding error over rounding error
MIN_CUT_DEG = 30.0  # the usual limits on the angle of cut are 30° and 150°


class Criteria:
    """How often a sound range may be rejected, and how often a marginal error must be caught."""

    def __init__(self, significance: float = 0.001, power: float = 0.8) -> None:
        self.significance = significance
        self.critical_w = normal_quantile(1 - significance / 2)
        self.delta = self.critical_w + normal_quantile(power)


class Check(NamedTuple):
    """Of one range. `w` and `mde_m` are None when no other range can check it."""

    residual_m: float
    redundancy: float
    w: float | None
    mde_m: float | None


class Quality(NamedTuple):
    checks: list[Check]
    passed: bool
    unit_variance: float | None
    external_reliability_m: float | None  # the largest shift that one marginally detectable error causes


def assess(solution: Solution, ranges: Sequence[Range], criteria: Criteria) -> Quality:
    freedom = len(ranges) - 2
    if not freedom:
        return Quality([Check(row[2], 0.0, None, None) for row in solution.rows], True, None, None)
    passed = solution.misfit <= chi_square_critical(freedom, criteria.significance)
    ee, en, nn = solution.covariance
    checks, external_m = [], 0.0
    for (east, north, residual_m), (_, _, sigma_m) in zip(solution.rows, ranges, strict=False):
        weight = 1 / (sigma_m * sigma_m)
        shift_east, shift_north = (ee * east + en * north) * weight, (en * east + nn * north) * weight
        redundancy = 1 - east * shift_east - north * shift_north
        if redundancy < NO_REDUNDANCY:
            checks.append(Check(residual_m, 0.0, None, None))
            external_m = inf
            continue
        root = sqrt(redundancy)
        w, mde_m = residual_m / (sigma_m * root), criteria.delta * sigma_m / root
        checks.append(Check(residual_m, redundancy, w, mde_m))
        external_m = max(external_m, mde_m * hypot(shift_east, shift_north))
        passed = passed and abs(w) <= criteria.critical_w
    return Quality(checks, passed, solution.misfit / freedom, external_m if external_m < inf else None)


def check_left_out(frame: Frame, solution: Solution, measured: Range, height_m: float) -> Check:
    """Its w is that of its miss against the others' fix, which is what it would have had among them."""
    ((east, north, residual_m),) = linearise(frame, [measured], solution.east_m, solution.north_m, height_m)
    sigma_m = sqrt(measured.sigma_m**2 + variance_along(solution.covariance, east, north))
    return Check(residual_m, 1.0, residual_m / sigma_m, None)


def hdop(rows: Sequence[Row]) -> float:
    ee = en = nn = 0.0
    for east, north, _ in rows:
        ee, en, nn = ee + east * east, en + east * north, nn + north * north
    return sqrt((ee + nn) / max(ee * nn - en * en, 1e-18))


def cut_deg(rows: Sequence[Row]) -> float:
    """The angle at the vessel between the two stations that cut most nearly at a right angle."""
    units = [(east / length, north / length) for east, north, _ in rows if (length := hypot(east, north))]
    best = 1.0
    for (east, north), (other_east, other_north) in combinations(units, 2):
        cosine = east * other_east + north * other_north
        if cosine * cosine < best * best:
            best = cosine
    return degrees(acos(best))
