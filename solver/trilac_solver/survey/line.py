"""A planned line or a pipeline's route: straight legs on the grid.

Distances are grid distances, in metres whatever the grid's unit. Within, a point is easting + northing·i, in metres.
"""

from collections.abc import Iterable
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

from trilac_solver.errors import InputError

Point = tuple[float, float]  # easting and northing, in the grid's unit


class Abeam(NamedTuple):
    """Where a point lies by a line. Beyond an end, `along_m` and `offset_m` go by the end leg produced."""

    line: "Line"
    leg: int
    along_m: float
    offset_m: float  # positive to the right
    distance_m: float  # to the line itself, not produced


class Line:
    def __init__(self, name: str, vertices: Iterable[Point], unit_m: float = 1.0, start_m: float = 0.0) -> None:
        self.name, self.unit_m, self.start_m = name, unit_m, start_m
        self.vertices = tuple(vertex for vertex, _ in groupby(vertices))
        self.points = [complex(*vertex) * unit_m for vertex in self.vertices]
        spans = [second - first for first, second in pairwise(self.points)]
        if not spans or not all(spans):
            raise InputError(f"{name!r} needs two different vertices or more")
        self.lengths_m = [abs(span) for span in spans]
        self.directions = [span / abs(span) for span in spans]
        self.chainage_m = list(accumulate(self.lengths_m, initial=0.0))
        self.length_m = self.chainage_m[-1]

    def reversed(self) -> "Line":
        return Line(self.name, self.vertices[::-1], self.unit_m)

    def distance_m(self, leg: int, point: complex) -> float:
        seen = (point - self.points[leg]) / self.directions[leg]
        length_m = self.lengths_m[leg]
        return abs(seen if seen.real < 0 else seen - length_m if seen.real > length_m else seen.imag)

    def abeam(self, leg: int, point: complex) -> Abeam:
        """By a leg that is at least as near as its neighbours."""
        seen = (point - self.points[leg]) / self.directions[leg]
        foot_m = min(max(seen.real, 0.0), self.lengths_m[leg])
        distance_m = abs(seen - foot_m)
        vertex = leg + (foot_m > 0)
        if foot_m == seen.real or not 0 < vertex < len(self.directions):
            return Abeam(self, leg, self.chainage_m[leg] + seen.real, -seen.imag, distance_m)
        # Off the outside of a bend. One leg alone would give the wrong side where the bend is sharper than 90°.
        turns_left = (self.directions[vertex] / self.directions[vertex - 1]).imag > 0
        return Abeam(self, leg, self.chainage_m[vertex], distance_m if turns_left else -distance_m, distance_m)

    def follow(self, leg: int, point: complex) -> Abeam:
        """By the nearest leg that can be reached from `leg` without first going further away.

        So a vessel keeps to its own part of a line that doubles back or crosses itself.
        """
        if len(self.directions) > 1:
            distance_m = self.distance_m(leg, point)
            for step in (1, -1):
                while 0 <= leg + step < len(self.directions):
                    if (next_m := self.distance_m(leg + step, point)) >= distance_m:
                        break
                    leg, distance_m = leg + step, next_m
        return self.abeam(leg, point)
