"""A depth grid from single-beam soundings, with the uncertainty of each cell.

Depths are interpolated linearly in a Delaunay triangulation. A triangle's circumcircle holds no sounding, so its
diameter measures the gap that the triangle crosses; triangles across wide gaps are left out (an alpha shape, after
Edelsbrunner, Kirkpatrick and Seidel, 1983). All lengths are metres.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import floor, log10, sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import Delaunay, KDTree, QhullError

from trilac_solver.arrays import Floats, Indices
from trilac_solver.errors import InputError
from trilac_solver.statistics import SIGMAS_95_LINEAR
from trilac_solver.survey.binning import Bins

Raster = NDArray[np.float32]

MAX_CELLS = 6_000_000
CELLS_PER_PASS = 200_000
CELLS_PER_SPACING = 10
# Tracks further apart than both of these are separate pieces of work, not neighbouring lines.
WIDEST_SPACING_M, WIDEST_SPACING_DEPTHS = 300.0, 5.0
STEERING_M = 20.0  # tracks closer than this may be runs of one line
GAP_PER_SPACING = 1.6  # allows for bad steering, but a line that was missed leaves a hole
OFF_CENTRE_CELLS = 0.25  # the mean distance from a cell's centre to a line through the cell


@dataclass(frozen=True)
class DepthGrid:
    """Rows run from south to north. A cell that was not surveyed is NaN."""

    west_m: float
    south_m: float
    cell_m: float
    max_gap_m: float
    depth_m: Raster
    uncertainty_m: Raster  # at 95%

    def centres_m(self) -> tuple[Floats, Floats]:
        rows, columns = self.depth_m.shape
        east, north = (np.arange(count, dtype=float) + 0.5 for count in (columns, rows))
        return self.west_m + east * self.cell_m, self.south_m + north * self.cell_m


def round_step(least: float) -> float:
    """The smallest of 1, 2, 5, 10, 20... (or 0.5, 0.2...) that is no less than `least`."""
    power = 10.0 ** floor(log10(least))
    return next(round(step * power, 9) for step in (1, 2, 5, 10) if step * power >= least * (1 - 1e-9))


def grid_depths(
    bins: Bins, cell_m: float | None = None, max_gap_m: float | None = None, unit_m: float = 1.0
) -> DepthGrid:
    """By default the cell, a round number of `unit_m`, and the widest gap to bridge follow from the line spacing."""
    means = bins.means()
    widest_m = max_gap_m or max(WIDEST_SPACING_M, WIDEST_SPACING_DEPTHS * float(np.median(means[2])))
    spacing_m = _line_spacing_m(means[:2], widest_m)
    max_gap_m = max_gap_m or float(f"{GAP_PER_SPACING * spacing_m:.2g}")
    cell_m = _cell_m(means[:2], spacing_m, cell_m, unit_m)

    means = bins.coarser(min(cell_m, max_gap_m / CELLS_PER_SPACING)).means()
    corner = np.floor(means[:2].min(axis=1) / cell_m) - 1  # a margin of one cell
    places = means[:2] / cell_m - corner[:, None] - 0.5  # in cells, whose centres are whole numbers
    column, row = np.floor(places + 0.5).astype(np.intp)
    shape = (row.max() + 2, column.max() + 2)
    values = np.array([means[2], means[3], np.maximum(means[4], SIGMAS_95_LINEAR * means[5])])

    layers = np.full((3, *shape), np.nan, np.float32)
    cells, cell_of, counts = np.unique(row * shape[1] + column, return_inverse=True, return_counts=True)
    layers.reshape(3, -1)[:, cells] = [np.bincount(cell_of, value) / counts for value in values]
    sounded = np.isfinite(layers[0])
    corners, diameters, _ = _triangles(places)
    for at_row, at_column, vertices, weights in _cells_within(places, corners[diameters * cell_m <= max_gap_m]):
        layers[:, at_row, at_column] = (values[:, vertices] * weights).sum(axis=1)

    depth, thu, tvu = layers
    between = _interpolation_variance(depth, sounded, max(1, round(spacing_m / 2 / cell_m)))
    variance = tvu**2 + _slope_squared(depth) * ((thu / cell_m) ** 2 + 0.25) + SIGMAS_95_LINEAR**2 * between
    west_m, south_m = (corner * cell_m).tolist()
    return DepthGrid(west_m, south_m, cell_m, max_gap_m, depth.copy(), np.sqrt(variance, dtype=np.float32))


def _triangles(places: Floats) -> tuple[Indices, Floats, Floats]:
    """Corners (triangles, 3), diameters of circumcircles, and areas."""
    places = places - places.mean(axis=1, keepdims=True)
    # Qhull is slow, or fails, on points that lie exactly on one line or circle, as those of a perfect survey do.
    shaken = places + np.random.default_rng(0).uniform(-1e-6, 1e-6, places.shape) * np.ptp(places)
    try:
        corners = Delaunay(shaken.T).simplices.astype(np.intp)
    except QhullError:
        corners = np.empty((0, 3), np.intp)
    east, north = places[:, corners] - places[:, np.roll(corners, 1, axis=1)]
    areas = abs(east[:, 0] * north[:, 1] - east[:, 1] * north[:, 0]) / 2
    real = areas > 1e-9
    return corners[real], np.hypot(east, north).prod(axis=1)[real] / (2 * areas[real]), areas[real]


def _line_spacing_m(places: Floats, widest_m: float) -> float:
    """Between two lines every circumcircle spans them, and area over diameter adds up to the lines' length.

    So weighted, the median is the spacing that most of the track has, however large the area of the gaps.
    """
    corners, diameters, areas = _triangles(places)
    longest = np.hypot(*(places[:, corners] - places[:, np.roll(corners, 1, axis=1)])).max(axis=1)
    across = longest > diameters / 2  # or else it has an angle over 150°, and lies along the bend of one track
    diameters, weights = diameters[across], (areas / np.maximum(diameters, STEERING_M))[across]

    def quantile_m(share: float, limit_m: float) -> float:
        near = diameters <= limit_m
        return float(np.quantile(diameters[near], share, weights=weights[near], method="inverted_cdf"))

    if not (diameters <= widest_m).any():
        return 0.0
    median_m = quantile_m(0.5, widest_m)
    # Lines run both ways make circles of every size up to their spacing, so the median is only half of it.
    return max(median_m, 0.87 * quantile_m(0.9, min(widest_m, 1.75 * median_m)))


def _cell_m(places: Floats, spacing_m: float, wanted_m: float | None, unit_m: float) -> float:
    width_m, height_m = np.ptp(places, axis=1).tolist()

    def fits(cell_m: float) -> bool:
        return bool((width_m / cell_m + 4) * (height_m / cell_m + 4) <= MAX_CELLS)

    # A little under the ping spacing, so that 1.01 m between pings does not make cells of 2 m.
    ping_m = float(np.median(KDTree(places.T).query(places.T, k=[2])[0])) if places.shape[1] > 1 else 1.0
    least_m = max(0.8 * spacing_m / CELLS_PER_SPACING, 0.8 * min(ping_m, spacing_m or WIDEST_SPACING_M), 0.1)
    cell_m = round_step((wanted_m or least_m) / unit_m) * unit_m
    while not fits(cell_m):
        cell_m = round_step(1.1 * cell_m / unit_m) * unit_m
    if wanted_m and not fits(wanted_m):
        raise InputError(
            f"cells of {wanted_m:g} m over {width_m:.0f} by {height_m:.0f} m would be more than {MAX_CELLS:,}; "
            f"use cells of {cell_m:g} m, or export less of the survey"
        )
    return wanted_m or cell_m


def _runs(first: Any, last: Any) -> tuple[Indices, Indices]:
    """Every whole number from each `first` to its `last`, and which of the ranges it came from."""
    start = np.ceil(first - 1e-9).astype(np.intp)
    counts = np.maximum(np.floor(last + 1e-9).astype(np.intp) - start + 1, 0)
    owner = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(owner)) + (start - counts.cumsum() + counts)[owner], owner


def _cells_within(places: Floats, corners: Indices) -> Iterator[tuple[Indices, Indices, Indices, Floats]]:
    """Scans the triangles row by row. Yields rows, columns, and the corners and their weights, both (3, cells)."""
    corners = np.take_along_axis(corners, places[1, corners].argsort(axis=1), axis=1).T
    x, y = places[:, corners]
    twice_area = (x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0])
    passes = (abs(twice_area) / 2 + y[2] - y[0] + 1).cumsum() // CELLS_PER_PASS
    for some in np.split(np.arange(len(passes)), np.flatnonzero(np.diff(passes)) + 1):
        row, which = _runs(y[0, some], y[2, some])
        triangle = some[which]
        ends = []
        upper = (row > y[1, triangle]).astype(np.intp)
        for low, high in ((0, 2), (upper, upper + 1)):
            share = (row - y[low, triangle]) / np.maximum(y[high, triangle] - y[low, triangle], 1e-12)
            ends.append(x[low, triangle] + share.clip(0, 1) * (x[high, triangle] - x[low, triangle]))
        column, which = _runs(np.minimum(*ends), np.maximum(*ends))
        row, triangle = row[which], triangle[which]
        dx, dy = x[:, triangle] - column, y[:, triangle] - row
        weights = (dx[[1, 2, 0]] * dy[[2, 0, 1]] - dx[[2, 0, 1]] * dy[[1, 2, 0]]) / twice_area[triangle]
        yield row, column, corners[:, triangle], weights


def _shifted(padded: Raster, margin: int, rows: int, columns: int) -> Raster:
    height, width = padded.shape
    return padded[margin + rows : height - margin + rows, margin + columns : width - margin + columns]


def _slope_squared(depth: Raster) -> Raster:
    """In metres per cell, from the steeper neighbour on each axis."""
    padded, total = np.pad(depth, 1, constant_values=np.nan), np.zeros_like(depth)
    for rows, columns in ((0, 1), (1, 0)):
        steps = ((_shifted(padded, 1, side * rows, side * columns) - depth) ** 2 for side in (1, -1))
        total += np.nan_to_num(np.fmax(*steps))
    return total


def _interpolation_variance(depth: Raster, sounded: NDArray[np.bool_], half_span: int) -> Raster:
    """What a straight line from one survey line to the next may miss, judged by the seabed that was sounded.

    Each sounded cell is compared with the mean of the cells half a line spacing to either side, in the direction in
    which that does worst. The mean square of those misses nearby holds midway between lines, and falls towards
    a sounding. Where the seabed was smooth, half the whole survey's figure still stands for what lay unseen.
    """
    padded, worst = np.pad(depth, half_span, constant_values=np.nan), np.full_like(depth, np.nan)
    slant = max(1, round(half_span / sqrt(2)))
    for rows, columns in ((0, half_span), (half_span, 0), (slant, slant), (slant, -slant)):
        sides = _shifted(padded, half_span, rows, columns) + _shifted(padded, half_span, -rows, -columns)
        np.fmax(worst, (depth - sides / 2) ** 2, out=worst)
    tested = sounded & np.isfinite(worst)
    if not tested.any():
        return np.zeros_like(depth)
    total, count = (
        ndimage.uniform_filter(layer, 4 * half_span + 1) for layer in (np.where(tested, worst, 0), tested.astype("f4"))
    )
    midway = np.maximum(total / np.maximum(count, 1e-4), worst[tested].mean() / 2)
    reach = ndimage.distance_transform_edt(~sounded).astype(np.float32).clip(OFF_CENTRE_CELLS) / half_span
    variance: Raster = midway * reach * np.maximum(2 - reach, reach)  # a Brownian bridge; beyond midway, the square
    return variance
