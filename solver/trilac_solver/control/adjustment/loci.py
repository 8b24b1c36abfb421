"""Lines of position for one point, and the places where they agree. A place is north + i·east.

A locus gives `miss(place)`: how far the place is off it, and the gradient of that, both over its tolerance.
"""

from cmath import phase, rect
from dataclasses import dataclass
from itertools import combinations
from math import inf, sin, sqrt

import numpy as np

from trilac_solver.arrays import Floats

# Starting coordinates are rough: reductions are left out, and errors pile up. This share of a line is tolerated.
ROUGH = 1e-3
MAX_CROSSED = 6  # loci that are crossed in pairs; all of them judge the crossings
PLAUSIBLE = 25.0  # in squared tolerances above the best
TINY = 1e-9


@dataclass(frozen=True, slots=True)
class Circle:
    centre: complex
    radius_m: float
    sigma_m: float = 0.0

    def miss(self, place: complex) -> tuple[float, complex]:
        offset, tolerance_m = place - self.centre, ROUGH * self.radius_m + self.sigma_m + 1e-3
        return (abs(offset) - self.radius_m) / tolerance_m, offset / (abs(offset) + TINY) / tolerance_m


@dataclass(frozen=True, slots=True)
class Ray:
    origin: complex
    heading: complex  # of unit length

    def miss(self, place: complex) -> tuple[float, complex]:
        offset = place - self.origin
        return phase(offset / self.heading) / ROUGH, 1j * offset / (abs(offset) ** 2 + TINY) / ROUGH


@dataclass(frozen=True, slots=True)
class Arc:
    """From here the clockwise angle from `left` to `right` is `angle`."""

    left: complex
    right: complex
    angle: float

    def miss(self, place: complex) -> tuple[float, complex]:
        left, right = self.left - place, self.right - place
        if min(abs(left), abs(right)) < 1e-6 * abs(left - right) + TINY:  # every such arc passes through its ends
            return inf, 0j
        gradient = 1j * (left / abs(left) ** 2 - right / abs(right) ** 2)
        return phase(right / left / rect(1, self.angle)) / ROUGH, gradient / ROUGH

    def shape(self) -> Circle | Ray:
        chord = self.right - self.left
        if abs(sin(self.angle)) < 1e-6:
            return Ray(self.left, chord / (abs(chord) + TINY) + TINY)
        radius = chord / (rect(1, 2 * self.angle) - 1)
        return Circle(self.left - radius, abs(radius))


Locus = Circle | Ray | Arc


def places(loci: list[Locus]) -> list[tuple[float, complex]]:
    """The distinct places that fit, each with its misfit, best first."""
    shapes = [locus.shape() if isinstance(locus, Arc) else locus for locus in loci[:MAX_CROSSED]]
    crossings = [place for pair in combinations(shapes, 2) for place in _cross(*pair)]
    ranked = sorted(((_misfit(loci, place), place) for place in crossings), key=lambda pair: pair[0])
    found: list[tuple[float, complex]] = []
    for misfit, place in ranked:
        if misfit == inf or misfit > 4 * ranked[0][0] + 4 * PLAUSIBLE:
            break
        # Two crossings are one solution unless the fit is worse between them.
        if all(_misfit(loci, (place + other) / 2) > 1.5 * misfit + 0.01 for _, other in found):
            found.append(_polished(loci, misfit, place))
    return found


def spheres(centres: Floats, radii_m: Floats) -> list[tuple[float, Floats]]:
    """The two places at these distances from three or more centres, one each side of the plane that fits them."""
    middle = centres.mean(axis=0)
    _, spread, axes = np.linalg.svd(centres - middle)
    if spread[1] <= ROUGH * spread[0]:
        return []
    local = (centres - middle) @ axes.T
    powers = (local**2).sum(axis=1) - radii_m**2
    foot = np.linalg.lstsq(2 * local[:, :2], powers - powers.mean())[0]
    off_m = sqrt(max(np.mean(radii_m**2 - ((local[:, :2] - foot) ** 2).sum(axis=1)), (ROUGH * radii_m.min()) ** 2))
    found = []
    for side in (off_m, -off_m):
        place = np.append(foot, side)
        for _ in range(8):
            lengths_m = np.linalg.norm(place - local, axis=1)
            place += np.linalg.lstsq((place - local) / lengths_m[:, None], radii_m - lengths_m, ROUGH)[0]
        misses = (np.linalg.norm(place - local, axis=1) / radii_m - 1) / ROUGH
        found.append((float(misses @ misses), middle + place @ axes))
    return found[:1] if np.linalg.norm(found[0][1] - found[1][1]) < ROUGH * radii_m.min() else found


def _misfit(loci: list[Locus], place: complex) -> float:
    return sum(locus.miss(place)[0] ** 2 for locus in loci)


def _polished(loci: list[Locus], misfit: float, place: complex) -> tuple[float, complex]:
    """One step of least squares, so that errors do not grow from point to point."""
    misses = [locus.miss(place) for locus in loci]
    pull = -sum(miss * gradient for miss, gradient in misses)
    trace, skew = sum(abs(gradient) ** 2 for _, gradient in misses), sum(gradient**2 for _, gradient in misses)
    determinant = trace**2 - abs(skew) ** 2
    if determinant <= TINY * trace**2:
        return misfit, place
    moved = place + 2 * (trace * pull - skew * pull.conjugate()) / determinant
    return min((misfit, place), (_misfit(loci, moved), moved), key=lambda pair: pair[0])


def _cross(first: Circle | Ray, second: Circle | Ray) -> list[complex]:
    """Shapes that just miss give their nearest approach. A ray counts as a whole line; `miss` sorts that out."""
    if isinstance(first, Circle):
        if isinstance(second, Ray):
            return _cross(second, first)
        base = second.centre - first.centre
        if abs(base) < TINY:
            return []
        along_m = (first.radius_m**2 - second.radius_m**2 + abs(base) ** 2) / (2 * abs(base))
        across_m = sqrt(max(first.radius_m**2 - along_m**2, 0.0))
        return [first.centre + complex(along_m, side) * base / abs(base) for side in (across_m, -across_m)]
    if isinstance(second, Circle):
        centre = (second.centre - first.origin) / first.heading
        half_m = sqrt(max(second.radius_m**2 - centre.imag**2, 0.0))
        return [first.origin + (centre.real + side) * first.heading for side in (half_m, -half_m)]
    cut = (first.heading / second.heading).imag
    if abs(cut) < ROUGH:
        return []
    return [first.origin + first.heading * ((second.origin - first.origin) / second.heading).imag / cut]
