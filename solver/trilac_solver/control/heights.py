"""Carrying heights along lines, with any misclosure shared by length."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np


class Rise(NamedTuple):
    start: str
    end: str
    rise_m: float
    length_m: float


def carry_heights(rises: Sequence[Rise], known_m: Mapping[str, float]) -> dict[str, float]:
    """The known heights, and those of every mark that the lines join to one.

    Least squares with weights 1/length, which along a single chain is sharing by length.
    """
    reached = set(known_m)
    while more := {name for rise in rises if reached & set(rise[:2]) for name in rise[:2]} - reached:
        reached |= more
    unknown = {name: column for column, name in enumerate(sorted(reached - set(known_m)))}
    if not unknown:
        return dict(known_m)
    design, observed = np.zeros((len(rises), len(unknown))), np.zeros(len(rises))
    for row, (start, end, rise_m, length_m) in enumerate(rises):
        weight = length_m**-0.5
        observed[row] = weight * (rise_m + known_m.get(start, 0) - known_m.get(end, 0))
        for name, sign in ((start, -1), (end, 1)):
            if name in unknown:
                design[row, unknown[name]] += sign * weight
    return {**known_m, **dict(zip(unknown, np.linalg.lstsq(design, observed)[0].tolist(), strict=True))}


def misclosures_m(rises: Sequence[Rise], known_m: Mapping[str, float]) -> list[tuple[str, str, float]]:
    """Carried minus known, for each unbroken run of lines from one known mark to the next."""
    found = []
    origin, last, height_m = None, None, 0.0
    for start, end, rise_m, _ in rises:
        if start in known_m:
            origin, height_m = start, known_m[start]
        elif start != last:
            origin = None
        last, height_m = end, height_m + rise_m
        if origin is not None and end in known_m:
            found.append((origin, end, height_m - known_m[end]))
    return found
