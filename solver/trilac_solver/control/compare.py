"""Two surveys of the same marks: their differences, and whether chance can explain them."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot, sqrt
from statistics import fmean, stdev

import numpy as np

from trilac_solver.arrays import Floats
from trilac_solver.control.marks import Mark
from trilac_solver.geodesy.ellipsoid import Ellipsoid, Frame
from trilac_solver.statistics import chi_square_critical

SIGNIFICANCE = 0.05
MIN_FOR_SCATTER = 5  # fewer fixes than this say too little of their own spread


@dataclass(frozen=True, slots=True)
class Difference:
    """Second minus first. A test is None when no uncertainty is known."""

    name: str
    fixes: int
    east_m: float | None
    north_m: float | None
    horizontal_m: float | None
    up_m: float | None
    scatter_m: float | None  # of one fix about their mean: root mean square, horizontal
    horizontal_significant: bool | None
    up_significant: bool | None


@dataclass(frozen=True, slots=True)
class Bias:
    """Of all the marks along one axis."""

    axis: str
    mean_m: float
    rms_m: float
    margin95_m: float | None  # of the mean, from the marks' own scatter (Student's t)
    significant: bool | None


def difference(first: Mark, seconds: Sequence[Mark], ellipsoid: Ellipsoid, sigma_m: float | None) -> Difference:
    """`seconds` are one or more fixes of the mark. `sigma_m` stands in where they state no uncertainty."""
    offsets = np.array([offset for mark in seconds if (offset := _offset_m(first, mark, ellipsoid))]).reshape(-1, 2)
    east_m = north_m = horizontal_m = scatter_m = horizontal_test = None
    if len(offsets):
        mean = offsets.mean(axis=0)
        east_m, north_m = mean.tolist()
        horizontal_m = hypot(east_m, north_m)
        second = _matrix(seconds[0].covariance_m2, sigma_m or 0.0)
        if len(offsets) >= MIN_FOR_SCATTER:
            # Successive fixes share most of their error, so their mean is taken as no better than one of them.
            scatter_m = sqrt(np.trace(np.cov(offsets.T)))
            second = second if second.any() else np.eye(2) * scatter_m**2 / 2
        covariance = _matrix(first.covariance_m2) + second
        if np.linalg.det(covariance) > 0:
            horizontal_test = bool(mean @ np.linalg.solve(covariance, mean) > chi_square_critical(2, SIGNIFICANCE))

    ups_m = [
        mark.height_m - first.height_m for mark in seconds if mark.height_m is not None and first.height_m is not None
    ]
    up_m = up_test = None
    if ups_m:
        up_m = fmean(ups_m)
        second_m = seconds[0].sigma_height_m or sigma_m or (stdev(ups_m) if len(ups_m) >= MIN_FOR_SCATTER else 0)
        if variance_m2 := (first.sigma_height_m or 0) ** 2 + second_m**2:
            up_test = up_m**2 / variance_m2 > chi_square_critical(1, SIGNIFICANCE)
    return Difference(
        first.name, len(seconds), east_m, north_m, horizontal_m, up_m, scatter_m, horizontal_test, up_test
    )


def biases(differences: Sequence[Difference]) -> list[Bias]:
    from scipy.special import stdtrit  # here, so that no other verb waits for scipy

    found = []
    for axis in ("east", "north", "up"):
        if values := [value for one in differences if (value := getattr(one, f"{axis}_m")) is not None]:
            count, mean_m = len(values), fmean(values)
            margin_m = (
                float(stdtrit(count - 1, 1 - SIGNIFICANCE / 2)) * stdev(values) / sqrt(count) if count > 1 else None
            )
            significant = None if margin_m is None else abs(mean_m) > margin_m
            found.append(Bias(axis, mean_m, hypot(*values) / sqrt(count), margin_m, significant))
    return found


def _offset_m(first: Mark, second: Mark, ellipsoid: Ellipsoid) -> tuple[float, float] | None:
    if not ((first.place or first.point) and (second.place or second.point)):
        return None
    if first.place and second.place:
        return Frame(ellipsoid, *first.place).local(*second.place)[:2]
    start, end = first.on_grid(), second.on_grid()
    return end[0] - start[0], end[1] - start[1]


def _matrix(covariance_m2: tuple[float, float, float] | None, sigma_m: float = 0.0) -> Floats:
    east, mixed, north = covariance_m2 or (sigma_m**2, 0.0, sigma_m**2)
    return np.array([[east, mixed], [mixed, north]])
