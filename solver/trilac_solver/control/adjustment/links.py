"""The observations, rearranged for finding starting coordinates: what is known of each line, on a plane.

A place is the complex number north + i·east, so that its phase is an azimuth. Points go by their index.
"""

from collections import defaultdict, deque
from collections.abc import Hashable, Iterator
from dataclasses import replace
from math import atan2, hypot, pi, sin, sqrt
from statistics import median_low

import numpy as np

from trilac_solver.arrays import Floats
from trilac_solver.control.adjustment.geometry import Earth
from trilac_solver.control.adjustment.network import BASELINE, DISTANCES, VECTOR, Network, Observation

Pair = tuple[int, int]
NORTH = 0  # the sheaf whose bearings are azimuths


class Links:
    """Every table has each line both ways round.

    A *sheaf* is a set of lines whose bearings are known relative to one another, through angles and rounds.
    """

    def __init__(self, network: Network, centre: Floats) -> None:
        index = {point.name: place for place, point in enumerate(network.points)}
        self.neighbours: list[dict[int, None]] = [{} for _ in network.points]
        self.rises: dict[Pair, float] = {}
        self.slopes: dict[Pair, tuple[float, float]] = {}  # length, and the target's lift less the instrument's
        self.zeniths: dict[Pair, tuple[float, float]] = {}  # angle, and the same
        self.doubt_m: dict[Pair, float] = defaultdict(float)  # the largest sigma of a length
        self._turns: dict[Hashable, list[tuple[Hashable, float]]] = defaultdict(list, {"north": []})
        lengths: dict[Pair, list[float]] = defaultdict(list)
        for seen in _flattened(network, centre):
            at, to, lift_m = index[seen.at], index[seen.to], seen.target_m - seen.instrument_m
            for other in {to, index[seen.backsight or seen.to]} - {at}:
                self.neighbours[at][other] = self.neighbours[other][at] = None
            if seen.kind in (*DISTANCES, "slope"):
                self.doubt_m[at, to] = self.doubt_m[to, at] = max(self.doubt_m[at, to], seen.sigma)
            if seen.kind in DISTANCES:
                lengths[at, to].append(seen.value)
                lengths[to, at].append(seen.value)
            elif seen.kind == "slope":
                self.slopes[at, to], self.slopes[to, at] = (seen.value, lift_m), (seen.value, -lift_m)
            elif seen.kind == "zenith":
                self.zeniths[at, to], self.zeniths[to, at] = (seen.value, lift_m), (pi - seen.value, -lift_m)
            elif seen.kind == "level":
                self.rises[at, to], self.rises[to, at] = seen.value - lift_m, lift_m - seen.value
            elif seen.kind == "angle":
                self._join(self._line(at, index[seen.backsight]), self._line(at, to), seen.value)
            elif seen.kind in ("direction", "azimuth"):
                self._join("north" if seen.kind == "azimuth" else (seen.round, at), self._line(at, to), seen.value)
        self.lengths = {pair: median_low(values) for pair, values in lengths.items()}
        for pair in self.slopes.keys() & self.zeniths.keys():
            (slope_m, _), (zenith, lift_m) = self.slopes[pair], self.zeniths[pair]
            self.lengths.setdefault(pair, slope_m * sin(zenith))
            self.rises.setdefault(pair, slope_m * sin(pi / 2 - zenith) - lift_m)
        self.bearings = self._sheaves()

    def length_m(self, at: int, to: int, heights: dict[int, float]) -> float | None:
        """The horizontal length, if it was measured or a slope distance can be reduced."""
        if (at, to) in self.lengths or (at, to) not in self.slopes:
            return self.lengths.get((at, to))
        rise_m = heights[to] - heights[at] if at in heights and to in heights else self.rises.get((at, to))
        slope_m, lift_m = self.slopes[at, to]
        return None if rise_m is None else sqrt(max(slope_m**2 - (rise_m + lift_m) ** 2, 0.0))

    def _line(self, at: int, to: int) -> Pair:
        if (at, to) not in self._turns:
            self._join((at, to), (to, at), pi)
        return at, to

    def _join(self, first: Hashable, second: Hashable, angle: float) -> None:
        self._turns[first].append((second, angle))
        self._turns[second].append((first, -angle))

    def _sheaves(self) -> dict[Hashable, tuple[int, float]]:
        """For each line, its sheaf and its bearing in it. Breadth first, so that errors add over few angles."""
        found: dict[Hashable, tuple[int, float]] = {}
        for sheaf, root in enumerate(self._turns):
            queue = deque([] if root in found else [root])
            found.setdefault(root, (sheaf, 0.0))
            while queue:
                node = queue.popleft()
                for other, angle in self._turns[node]:
                    if other not in found:
                        found[other] = sheaf, found[node][1] + angle
                        queue.append(other)
        return found


def _flattened(network: Network, centre: Floats) -> Iterator[Observation]:
    """Roughly reduced to the grid, as at its centre. A vector becomes an azimuth, a distance and a level."""
    scale, raised, convergence, frame = 1.0, 1.0, 0.0, np.eye(3)
    if network.grid:
        earth = Earth(np.array([centre, centre]), network.grid, 1.0)
        (across, up), frame = earth.to_true[0, :2, 1], earth.frames[0]
        scale, convergence = 1 / hypot(across, up), atan2(across, up)
        raised = 1 + centre[2] / network.grid.ellipsoid.a_m
    factors = {"horizontal": scale, "slope": scale, "ellipsoid": scale * raised}
    for place, seen in enumerate(network.observations):
        if seen.kind in (VECTOR[0], BASELINE[0]):
            east, north, rise_m = frame @ [part.value for part in network.observations[place : place + 3]]
            yield replace(seen, kind="azimuth", value=atan2(east, north) - convergence)
            yield replace(seen, kind="grid", value=hypot(east, north) * scale)
            yield replace(seen, kind="level", value=rise_m)
        elif network.grid and seen.kind in ("azimuth", *factors):
            yield replace(seen, value=seen.value * factors.get(seen.kind, 1.0) - convergence * (seen.kind == "azimuth"))
        else:
            yield seen
