"""Where a track crosses itself: the places at which a survey has measured one depth twice."""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from trilac_solver.arrays import Floats

LEAST_ANGLE_DEG = 30.0  # tracks that meet at less are runs along one line
SECTORS = 12  # of direction. Steps in the same or neighbouring sectors meet at under the least angle
MOST_NEIGHBOURS = 8  # of one step in each sector; keeps the time linear however often one spot is crossed


def find_crossings(places: Floats, joined: NDArray[np.bool_]) -> Floats:
    """`places` is (points, 2), and `joined[i]` says that the track runs straight from point i to point i + 1.

    Returns (crossings, 2): how far along the points each is on its first and its second visit. 7.5 is midway between
    points 7 and 8.
    """
    steps = np.diff(places, axis=0)
    lengths = np.hypot(*steps.T)
    usable = joined & (lengths > 0)
    sector = (np.arctan2(*steps.T) % np.pi / np.pi * SECTORS).astype(int) % SECTORS
    middles = places[:-1] + steps / 2
    groups = {number: group for number in range(SECTORS) if (group := np.flatnonzero(usable & (sector == number))).size}
    trees = {number: KDTree(middles[group]) for number, group in groups.items()}
    found = [np.empty((0, 2))]
    for pair in combinations(groups, 2):
        if pair[1] - pair[0] in (1, SECTORS - 1):
            continue
        few, many = sorted(pair, key=lambda number: len(groups[number]))
        reach = (lengths[groups[few]].max() + lengths[groups[many]].max()) / 2 * (1 + 1e-9)
        distances, nearest = trees[many].query(middles[groups[few]], MOST_NEIGHBOURS, distance_upper_bound=reach)
        near = np.isfinite(distances)
        a, b = groups[few][near.nonzero()[0]], groups[many][nearest[near]]
        turn = _cross(steps[a], steps[b])
        along_a, along_b = (_cross(places[b] - places[a], steps[other]) / turn for other in (b, a))
        # Each step owns its start and not its end, so a crossing exactly on a point is found once.
        inside = (np.minimum(along_a, along_b) >= -1e-9) & (np.maximum(along_a, along_b) < 1 - 1e-9)
        square = abs(turn) >= np.sin(np.radians(LEAST_ANGLE_DEG)) * lengths[a] * lengths[b]
        found.append(np.sort(np.column_stack([a + along_a, b + along_b])[inside & square], axis=1))
    crossings = np.vstack(found).clip(0)
    return crossings[crossings[:, 1].argsort()]


def _cross(first: Floats, second: Floats) -> Floats:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]
