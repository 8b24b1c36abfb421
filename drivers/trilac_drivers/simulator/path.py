"""A closed path of straights and arcs that runs a set of lines. Points are east + north·i, in metres.

The turns between lines are the shortest of bounded radius: L. E. Dubins, Amer. J. Math. 79 (1957).
"""

import cmath
import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple


class Pose(NamedTuple):
    place: complex
    ahead: complex  # of length 1


class _Piece(NamedTuple):
    length_m: float
    curvature: float  # 1/m, positive to port


def _after(pose: Pose, curvature: float, length_m: float) -> Pose:
    if not curvature:
        return Pose(pose.place + pose.ahead * length_m, pose.ahead)
    turn = cmath.rect(1, curvature * length_m)
    return Pose(pose.place + pose.ahead * (turn - 1) / (1j * curvature), pose.ahead * turn)


class Path:
    """Each line is run from its nearer end, with a straight run-in and run-out. After the last comes the first."""

    def __init__(self, lines: Sequence[Sequence[complex]], radius_m: float) -> None:
        runs: list[list[complex]] = []
        for line in lines:
            points = [line[0], *(end for start, end in pairwise(line) if end != start)]
            if runs and abs(points[-1] - runs[-1][-1]) < abs(points[0] - runs[-1][-1]):
                points.reverse()
            first, last = _unit(points[1] - points[0]), _unit(points[-1] - points[-2])
            runs.append([points[0] - first * radius_m / 2, *points[1:-1], points[-1] + last * radius_m / 2])
        self._pieces: list[_Piece] = []
        self._poses: list[Pose] = []
        pose = _start_of(runs[0])
        for run, following in zip(runs, [*runs[1:], runs[0]], strict=True):
            end = Pose(run[-1], _unit(run[-1] - run[-2]))
            for piece in [*_along(run, radius_m), *_turn(end, _start_of(following), radius_m)]:
                self._pieces.append(piece)
                self._poses.append(pose)
                pose = _after(pose, piece.curvature, piece.length_m)
        *self._starts_m, self.length_m = accumulate((piece.length_m for piece in self._pieces), initial=0.0)

    def at(self, run_m: float) -> tuple[Pose, float]:
        """The pose, and the curvature there."""
        run_m = run_m % self.length_m if run_m > 0 else run_m  # before the start, it was on the first line's run-in
        index = max(bisect_right(self._starts_m, run_m) - 1, 0)
        curvature = self._pieces[index].curvature
        return _after(self._poses[index], curvature, run_m - self._starts_m[index]), curvature


def _unit(vector: complex) -> complex:
    return vector / abs(vector)


def _start_of(run: Sequence[complex]) -> Pose:
    return Pose(run[0], _unit(run[1] - run[0]))


def _along(run: Sequence[complex], radius_m: float) -> Iterator[_Piece]:
    """Bends are rounded off, more tightly where the legs are short."""
    legs = [end - start for start, end in pairwise(run)]
    used_m = 0.0
    for leg, following in pairwise(legs):
        bend = cmath.phase(following / leg)
        tangent = math.tan(abs(bend) / 2)
        cut_m = min(radius_m * tangent, abs(leg) / 2, abs(following) / 2)
        yield _Piece(abs(leg) - used_m - cut_m, 0.0)
        if cut_m:
            yield _Piece(abs(bend) * cut_m / tangent, math.copysign(tangent / cut_m, bend))
        used_m = cut_m
    yield _Piece(abs(legs[-1]) - used_m, 0.0)


def _turn(start: Pose, end: Pose, radius_m: float) -> list[_Piece]:
    def arc(side: int, before: complex, after: complex) -> _Piece:
        angle = (side * cmath.phase(after / before) + 1e-9) % math.tau - 1e-9  # rounding must not make a full circle
        return _Piece(max(angle, 0.0) * radius_m, side / radius_m)

    ways = []
    for first in (1, -1):
        for last in (1, -1):
            between = end.place - start.place + 1j * radius_m * (last * end.ahead - first * start.ahead)  # the centres
            across_m = (last - first) * radius_m
            if abs(between) <= abs(across_m):
                continue
            straight_m = math.sqrt(abs(between) ** 2 - across_m**2)
            ahead = between / complex(straight_m, across_m)
            ways.append([arc(first, start.ahead, ahead), _Piece(straight_m, 0.0), arc(last, ahead, end.ahead)])
            if first == last and abs(between) < 4 * radius_m:  # lines closer than a turning circle: a bulb
                middle = _unit(between) * cmath.rect(2 * radius_m, first * math.acos(abs(between) / (4 * radius_m)))
                enter, leave = 1j * first * middle, 1j * first * (middle - between)
                ways.append([arc(first, start.ahead, enter), arc(-first, enter, leave), arc(last, leave, end.ahead)])
    return min(ways, key=lambda way: sum(piece.length_m for piece in way))
