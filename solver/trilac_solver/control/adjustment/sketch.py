"""Growing a network outwards from what is known, one point at a time.

Where a point has two places, the sketch forks, and both go on until later observations dismiss one. So a list of
sketches always has the same points placed, and the best comes first.
"""

import heapq
from cmath import rect
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from math import sqrt, tan
from statistics import median_low

import numpy as np

from trilac_solver.control.adjustment.links import Links
from trilac_solver.control.adjustment.loci import PLAUSIBLE, ROUGH, Arc, Circle, Locus, Ray, places, spheres

MAX_SKETCHES = 32

Option = tuple[float, dict[int, complex], dict[int, float]]  # a misfit, and the places and heights that it adds


@dataclass(slots=True)
class Sketch:
    plan: dict[int, complex] = field(default_factory=dict)
    heights: dict[int, float] = field(default_factory=dict)
    zeros: dict[int, complex] = field(default_factory=dict)  # of each sheaf: its direction, weighted by length
    misfit: float = 0.0
    scaled: bool = True  # False if it began on a line of unknown length
    crowded: bool = False  # plausible rivals were dropped for want of room

    def add(self, links: Links, plan: dict[int, complex]) -> None:
        for point, place in plan.items():
            self.plan[point] = place
            for other in links.neighbours[point]:
                if other in self.plan and (point, other) in links.bearings:
                    sheaf, bearing = links.bearings[point, other]
                    line = self.plan[other] - place
                    self.zeros[sheaf] = self.zeros.get(sheaf, 0j) + line * abs(line) / rect(1, bearing)


def fork(links: Links, sketches: list[Sketch], options: Callable[[Sketch], list[Option]]) -> list[Sketch]:
    """The sketches, each taken on in all its plausible ways. Empty, with nothing changed, if the best has none."""
    ways = [options(sketch) for sketch in sketches]
    if not ways[0]:
        return []
    ranked = [(sketch.misfit + way[0], sketch, way) for sketch, own in zip(sketches, ways, strict=True) for way in own]
    ranked.sort(key=lambda entry: entry[0])
    kept = [entry for entry in ranked if entry[0] <= ranked[0][0] + PLAUSIBLE + 4 * ranked[0][2][0]]
    crowded = len(kept) > MAX_SKETCHES or sketches[0].crowded
    del kept[MAX_SKETCHES:]
    grown = []
    for place, (misfit, sketch, (_, plan, heights)) in enumerate(kept):
        if any(later[1] is sketch for later in kept[place + 1 :]):
            sketch = Sketch(dict(sketch.plan), dict(sketch.heights), dict(sketch.zeros), scaled=sketch.scaled)
        sketch.misfit, sketch.crowded = misfit, crowded
        sketch.add(links, plan)
        sketch.heights |= heights
        grown.append(sketch)
    return grown


def grow_plan(links: Links, sketches: list[Sketch], wanted: set[int]) -> list[Sketch]:
    """The point with the most lines of position goes first, so that forks are few and short."""
    queue: list[tuple[int, int, int]] = []
    offered: dict[int, int] = {}

    def offer(points: Iterable[int]) -> None:
        for point in points:
            if point in wanted and point not in sketches[0].plan:
                loci = _loci(links, sketches[0], point)
                if len(loci) > max(1, offered.get(point, 0)):
                    offered[point] = len(loci)
                    sure = len(loci) > 2 or not all(isinstance(locus, Circle) for locus in loci)
                    heapq.heappush(queue, (-len(loci) - sure, len(sketches[0].plan), point))

    def options(sketch: Sketch) -> list[Option]:
        return [(misfit, {point: place}, {}) for misfit, place in places(_loci(links, sketch, point))]

    offer({other for placed in sketches[0].plan for other in links.neighbours[placed]})
    while queue:
        point, sheaves = heapq.heappop(queue)[2], len(sketches[0].zeros)
        if point not in sketches[0].plan and (grown := fork(links, sketches, options)):
            sketches = grown
            offer(links.neighbours[point])
            if len(sketches[0].zeros) > sheaves:  # a newly oriented round gives rays to its other targets
                offer({far for near in links.neighbours[point] for far in links.neighbours[near]})
    return sketches


def grow_heights(links: Links, sketch: Sketch, wanted: set[int]) -> None:
    """By levels and zenith angles, which leave no doubt."""
    queue = deque(sketch.heights)
    while queue:
        for point in links.neighbours[queue.popleft()]:
            if point in wanted and point not in sketch.heights and (found := _heights(links, sketch, point)):
                sketch.heights[point] = median_low(found)
                queue.append(point)


def by_slopes(links: Links, sketch: Sketch, point: int) -> list[Option]:
    """From slope distances alone: a height if the point has a place, else both."""
    ends = [end for end in links.neighbours[point] if (point, end) in links.slopes]
    ends = [end for end in ends if end in sketch.plan and end in sketch.heights]
    if not ends:
        return []
    radii_m, lifts_m = np.array([links.slopes[point, end] for end in ends]).T
    centres = np.array([(sketch.plan[end].real, sketch.plan[end].imag, sketch.heights[end]) for end in ends])
    centres[:, 2] += lifts_m
    if point not in sketch.plan:
        found = spheres(centres, radii_m) if len(ends) > 2 else []
        return [(misfit, {point: complex(*place[:2])}, {point: place[2]}) for misfit, place in found]
    flat_m = np.array([abs(sketch.plan[end] - sketch.plan[point]) for end in ends])
    steepest = int(np.argmin(flat_m / radii_m))
    rise_m = sqrt(max(radii_m[steepest] ** 2 - flat_m[steepest] ** 2, (ROUGH * radii_m[steepest]) ** 2))
    heights_m = centres[steepest, 2] + np.array([rise_m, -rise_m])
    misses = (np.hypot(flat_m, centres[:, 2] - heights_m[:, None]) / radii_m - 1) / ROUGH
    return [(miss @ miss, {}, {point: height_m}) for miss, height_m in zip(misses, heights_m, strict=True)]


def _loci(links: Links, sketch: Sketch, point: int) -> list[Locus]:
    loci: list[Locus] = []
    firsts: dict[int, tuple[complex, float]] = {}
    for other in links.neighbours[point]:
        if (place := sketch.plan.get(other)) is None:
            continue
        if sketch.scaled and (length_m := links.length_m(point, other, sketch.heights)) is not None:
            loci.append(Circle(place, length_m, links.doubt_m[point, other]))
        if (other, point) in links.bearings:
            sheaf, bearing = links.bearings[other, point]
            if zero := sketch.zeros.get(sheaf):
                loci.append(Ray(place, rect(1, bearing) * zero / abs(zero)))
            elif sheaf in firsts:
                loci.append(Arc(firsts[sheaf][0], place, bearing - firsts[sheaf][1]))
            else:
                firsts[sheaf] = place, bearing
    return loci


def _heights(links: Links, sketch: Sketch, point: int) -> list[float]:
    found = []
    for other in links.neighbours[point]:
        if other in sketch.heights and (other, point) in links.rises:
            found.append(sketch.heights[other] + links.rises[other, point])
        elif other in sketch.heights and (other, point) in links.zeniths:
            zenith, lift_m = links.zeniths[other, point]
            placed = other in sketch.plan and point in sketch.plan
            flat_m = abs(sketch.plan[other] - sketch.plan[point]) if placed else links.lengths.get((other, point))
            if flat_m and tan(zenith):
                found.append(sketch.heights[other] + flat_m / tan(zenith) - lift_m)
    return found
