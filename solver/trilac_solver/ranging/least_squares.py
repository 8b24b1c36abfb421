"""The least-squares position of an antenna from its ranges.

Method: Marín Mora, *Posicionamiento Marino*, UNAM, 1985, with weights, and with straight lines between antennas
over the ellipsoid in place of distances on a plane. Everything is in the metres of one `Frame`.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from math import hypot, inf, sqrt
from typing import NamedTuple

from trilac_solver.ellipse import SIGMAS_95, Covariance, inverse, variance_along
from trilac_solver.geodesy.ellipsoid import Frame, Vector

MAX_ROUNDS = 50
CONVERGED = 1e-6  # of a step's squared length in standard errors: it stops at a thousandth of one
SINGULAR = 1e-12  # det / trace² of the normal matrix: lines of position that cut at under a second of arc
MAX_PAIRS = 4  # whose crossings are tried as starts; mirror solutions show in the widest pairs
NEAR_MISS = 0.01  # of the baseline: circles drawn flat may miss by this much and yet meet on the ellipsoid


class Range(NamedTuple):
    station: Vector
    range_m: float
    sigma_m: float


Row = tuple[float, float, float]  # ∂range/∂east, ∂range/∂north, measured − computed


class Solution(NamedTuple):
    east_m: float
    north_m: float
    covariance: Covariance
    misfit: float  # Σ (residual / σ)²
    rows: list[Row]


def linearise(frame: Frame, ranges: Sequence[Range], east_m: float, north_m: float, height_m: float) -> list[Row]:
    x, y, z = frame.antenna(east_m, north_m, height_m)
    # The antenna slides on the curved surface, so it sinks as it leaves the origin.
    sink_east, sink_north = x / frame.prime_m, y / frame.meridian_m
    rows = []
    for (station_x, station_y, station_z), range_m, _ in ranges:
        dx, dy, dz = x - station_x, y - station_y, z - station_z
        length_m = hypot(dx, dy, dz) or 1e-9
        rows.append(((dx - dz * sink_east) / length_m, (dy - dz * sink_north) / length_m, range_m - length_m))
    return rows


def iterate(frame: Frame, ranges: Sequence[Range], east_m: float, north_m: float, height_m: float) -> Solution | None:
    """Gauss-Newton from a start: step = (AᵀPA)⁻¹ AᵀP v. None if it is singular or does not converge.

    A step that raises the misfit is halved, so the misfit only falls, and the iteration cannot swing for ever.
    """
    least_misfit, step_east, step_north = inf, 0.0, 0.0
    for _ in range(MAX_ROUNDS):
        rows = linearise(frame, ranges, east_m, north_m, height_m)
        ee = en = nn = pull_east = pull_north = misfit = 0.0
        for (east, north, residual_m), (_, _, sigma_m) in zip(rows, ranges, strict=False):
            weight = 1 / (sigma_m * sigma_m)
            ee += weight * east * east
            en += weight * east * north
            nn += weight * north * north
            pull_east += weight * east * residual_m
            pull_north += weight * north * residual_m
            misfit += weight * residual_m * residual_m
        if misfit > least_misfit + CONVERGED:
            step_east, step_north = step_east / 2, step_north / 2
            east_m, north_m = east_m - step_east, north_m - step_north
            continue
        if ee * nn - en * en <= SINGULAR * (ee + nn) ** 2:
            return None
        least_misfit, covariance = misfit, inverse((ee, en, nn))
        step_east = covariance[0] * pull_east + covariance[1] * pull_north
        step_north = covariance[1] * pull_east + covariance[2] * pull_north
        east_m, north_m = east_m + step_east, north_m + step_north
        if step_east * pull_east + step_north * pull_north < CONVERGED:
            return Solution(east_m, north_m, covariance, misfit, rows)
    return None


def crossings(frame: Frame, ranges: Sequence[Range], height_m: float) -> Iterator[tuple[float, float]]:
    """Where the circles of the widest pairs of stations cross, by the cosine rule: starts for the iteration."""
    circles = []
    for (x, y, z), range_m, _ in ranges:
        rise_m = z - frame.antenna(x, y, height_m)[2]
        circles.append((x, y, sqrt(max(range_m * range_m - rise_m * rise_m, 0.0))))
    pairs = [(hypot(b[0] - a[0], b[1] - a[1]), a, b) for a, b in combinations(circles, 2)]
    slack_m = 3 * max(measured.sigma_m for measured in ranges)
    meeting = [
        (base_m, a, b)
        for base_m, a, b in sorted(pairs, reverse=True)
        if base_m > 0 and max(base_m - a[2] - b[2], abs(a[2] - b[2]) - base_m) < NEAR_MISS * base_m + slack_m
    ]
    for base_m, (x, y, radius_m), (other_x, other_y, other_radius_m) in meeting[:MAX_PAIRS]:
        east, north = (other_x - x) / base_m, (other_y - y) / base_m
        along_m = (radius_m**2 - other_radius_m**2 + base_m**2) / (2 * base_m)
        across_m = sqrt(max(radius_m**2 - along_m**2, (NEAR_MISS * base_m) ** 2))
        for side_m in (across_m, -across_m):
            yield x + along_m * east + side_m * north, y + along_m * north - side_m * east


def search(frame: Frame, ranges: Sequence[Range], height_m: float) -> list[Solution]:
    """Every distinct least-squares minimum, the best first. It needs no hint."""
    found = (iterate(frame, ranges, *start, height_m) for start in crossings(frame, ranges, height_m))
    distinct: list[Solution] = []
    for solution in sorted(filter(None, found), key=lambda solution: solution.misfit):
        if not any(_within_ellipse(known, solution) for known in distinct):
            distinct.append(solution)
    return distinct


def _within_ellipse(solution: Solution, other: Solution) -> bool:
    east_m, north_m = other.east_m - solution.east_m, other.north_m - solution.north_m
    return variance_along(inverse(solution.covariance), east_m, north_m) < SIGMAS_95**2
