"""Parallel lines over an area."""

from cmath import rect
from collections.abc import Sequence
from math import ceil, radians

from trilac_solver.errors import InputError
from trilac_solver.survey.line import Point

MAX_LINES = 10_000
MIN_LENGTH = 0.1  # of the spacing; a line that only clips a corner is not worth the turn


def hatch(rings: Sequence[Sequence[Point]], spacing: float, bearing_deg: float) -> list[list[tuple[Point, Point]]]:
    """From left to right, the pieces of each line that are within the area. All is on the grid, and in its unit.

    A ring inside another is a hole. The outer lines are at most half a spacing from the edge.
    """
    origin, ahead = complex(*rings[0][0]), rect(1, radians(90 - bearing_deg))
    turned = [[(complex(*vertex) - origin) / ahead for vertex in ring] for ring in rings]  # ahead + to the left·i
    edges = [(ring[place - 1], vertex) for ring in turned for place, vertex in enumerate(ring)]
    left, right = max(end.imag for end, _ in edges), min(end.imag for end, _ in edges)
    count = max(ceil(round((left - right) / spacing, 3)), 1)
    if count > MAX_LINES:
        raise InputError(f"that spacing gives {count:,} lines, and the most is {MAX_LINES:,}; check it, and the area")

    def point(along: float, across: float) -> Point:
        place = origin + complex(along, across) * ahead
        return place.real, place.imag

    lines = []
    for number in range(count):
        across = (left + right) / 2 + spacing * ((count - 1) / 2 - number)
        cuts = sorted(
            first.real + (second.real - first.real) * (across - first.imag) / (second.imag - first.imag)
            for first, second in edges
            if (first.imag > across) != (second.imag > across)
        )
        spans = list(zip(cuts[::2], cuts[1::2], strict=True))
        least = MIN_LENGTH * min(spacing, left - right)
        lines.append([(point(start, across), point(end, across)) for start, end in spans if end - start > least])
    return [pieces for pieces in lines if pieces]
