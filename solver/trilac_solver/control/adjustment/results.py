"""An adjusted network, with its tests and its precision.

With weights P and residual cofactors Qv: redundancy r = (Qv·P)ᵢᵢ, and Baarda's w = (Pv)ᵢ / √(P·Qv·P)ᵢᵢ, which for
an uncorrelated observation is v / (σ√r). Pope's τ is w over the a posteriori sigma of unit weight.
"""

from dataclasses import dataclass
from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from trilac_solver.arrays import Floats, Indices
from trilac_solver.control.adjustment.equations import Equations
from trilac_solver.control.adjustment.geometry import Plane
from trilac_solver.control.adjustment.iteration import Solution
from trilac_solver.control.adjustment.network import Network, Observation
from trilac_solver.control.adjustment.normals import Normals
from trilac_solver.ranging.quality import NO_REDUNDANCY, Criteria

CRITERIA = Criteria()
ROWS_AT_ONCE = 500  # bounds memory where one point is joined to thousands
NEGLIGIBLE = 1e-100
SAME_W = 0.995  # observations that only check one another have the same |w|


class Check(NamedTuple):
    """In the observation's unit. What no other observation can check has None."""

    observation: Observation
    residual: float  # adjusted − observed
    redundancy: float
    w: float | None
    detectable: float | None  # the smallest error that the test of w finds four times in five
    error: float | None  # observed − what all the others say


class VarianceTest(NamedTuple):
    factor: float
    lowest: float  # between these lies the factor of a network whose sigmas are right
    highest: float

    @property
    def passed(self) -> bool:
        return self.lowest <= self.factor <= self.highest


class Suspect(NamedTuple):
    """The observation with the largest |w|, when that is too large."""

    check: Check
    blunder: bool  # it stands out even from the scatter of the rest
    rivals: tuple[Check, ...]  # those that would explain the misfit just as well
    rival_marks: tuple[str, ...] = ()  # and the fixed marks that would


class MarkFault(NamedTuple):
    """Fixed marks explain the misfit, and no one observation does."""

    names: tuple[str, ...]  # the mark, or those that cannot be told apart; none if it takes more than one
    shift_m: tuple[float, ...] | None  # to where the observations put it: along easting, northing and height
    agree: bool  # the observations pass the test once the marks are let go
    blunder: bool  # more than a strain


class Line(NamedTuple):
    at: int
    to: int
    length_m: float
    covariance_m2: Floats  # of one end relative to the other


@dataclass(frozen=True, slots=True)
class Adjustment:
    """Covariances are 3 × 3, along true east, north and up, and have been multiplied by `variance_scale`."""

    network: Network
    space: Plane
    covariances_m2: Floats
    lines: tuple[Line, ...]
    checks: tuple[Check, ...]
    unknowns: int
    defect: int
    free_in: tuple[str, ...]
    freedom: int
    iterations: int
    test: VarianceTest | None
    variance_scale: float
    suspect: Suspect | None
    rejected: tuple[Check, ...] = ()
    mark_fault: MarkFault | None = None


def variance_test(misfit: float, freedom: int, confidence: float) -> VarianceTest:
    """Two-sided χ²."""
    lowest, highest = special.chdtri(freedom, [(1 + confidence) / 2, (1 - confidence) / 2]) / freedom
    return VarianceTest(misfit / freedom, float(lowest), float(highest))


def assess(equations: Equations, solution: Solution) -> Adjustment:
    network, (count, unknowns), defect = equations.network, equations.shape, solution.datum.conditions.shape[1]
    freedom = count - unknowns + defect
    test = variance_test(solution.misfit, freedom, network.confidence) if freedom else None
    factor = test.factor if test else 1.0
    scale = {"a priori": 1.0, "a posteriori": factor, "the larger": max(1.0, factor)}[network.precision]
    cofactors = _cofactors(equations, solution)
    checks = _checks(equations, solution, cofactors)

    def covariance(first: Indices, second: Indices) -> Floats:
        rows, columns = np.broadcast_arrays(equations.columns[first, :, None], equations.columns[second, None, :])
        block, known = np.zeros(rows.shape), (rows >= 0) & (columns >= 0)
        if known.any():
            block[known] = scale * cofactors[rows[known], columns[known]]
        return solution.space.to_true[first] @ block @ solution.space.to_true[second].transpose(0, 2, 1)

    everyone = np.arange(len(network.points))
    own = covariance(everyone, everyone)
    ends = np.sort(np.array([[*equations.at, *equations.at], [*equations.to, *equations.back]]), axis=0)
    at, to = np.unique(ends[:, ends[0] != ends[1]], axis=1)
    shared = covariance(at, to)
    relative = own[at] + own[to] - shared - shared.transpose(0, 2, 1)
    lengths_m = _lengths_m(equations, solution.space, at, to)
    lines = tuple(map(Line, at.tolist(), to.tolist(), lengths_m.tolist(), relative))
    suspect = _suspect(checks, factor, freedom, network.confidence)
    return Adjustment(
        network, solution.space, own, lines, checks, unknowns, defect, solution.datum.lacking, freedom,
        solution.iterations, test, scale, suspect,
    )  # fmt: skip


def _cofactors(equations: Equations, solution: Solution) -> sparse.csr_array:
    """Of every pair of unknowns that observations join. The whole inverse is dense, and is never formed."""
    design = solution.design
    if not equations.shape[1]:
        return sparse.csr_array((0, 0))
    joins, ties = design.copy(), equations.weights.copy()
    joins.data[:], ties.data[:] = 1, 1
    joins = ties @ joins
    pattern = joins.T @ joins
    # The order of elimination must suit the whole pattern, or fill explodes; so no entry of it may be exactly zero.
    normal = design.T @ equations.weights @ design + NEGLIGIBLE * pattern
    return Normals(normal, solution.datum.conditions).inverse(pattern)


def _checks(equations: Equations, solution: Solution, cofactors: sparse.csr_array) -> tuple[Check, ...]:
    weighted, weights = equations.weights @ solution.design, equations.weights.diagonal()
    redundancies, strengths = np.ones(len(weights)), weights.copy()
    for start in range(0, len(weights), ROWS_AT_ONCE):
        rows = slice(start, start + ROWS_AT_ONCE)
        spread = weighted[rows] @ cofactors
        redundancies[rows] -= spread.multiply(solution.design[rows]).sum(axis=1)
        strengths[rows] -= spread.multiply(weighted[rows]).sum(axis=1)
    pulls = equations.weights @ solution.residuals
    columns = np.array([solution.residuals, redundancies, strengths, pulls, weights]).T.tolist()
    return tuple(
        Check(seen, residual, redundancy, pull / sqrt(strength), CRITERIA.delta / sqrt(strength), -pull / strength)
        if strength > NO_REDUNDANCY * weight
        else Check(seen, residual, 0.0, None, None, None)
        for seen, (residual, redundancy, strength, pull, weight) in zip(
            equations.network.observations, columns, strict=True
        )
    )


def _lengths_m(equations: Equations, space: Plane, at: Indices, to: Indices) -> Floats:
    if not len(at):
        return np.zeros(0)
    slope, flat = (space.sight(kind, at, to, np.zeros((len(at), 2)))[0] for kind in ("slope", "horizontal"))
    return np.where((equations.roles[at, 2] != "unused") & (equations.roles[to, 2] != "unused"), slope, flat)


def _suspect(checks: tuple[Check, ...], factor: float, freedom: int, confidence: float) -> Suspect | None:
    """The risk of a false alarm is shared among the observations, or every large network would have a suspect."""
    tested = [(abs(check.w), check) for check in checks if check.w is not None]
    if not tested or not freedom:
        return None
    largest, worst = max(tested, key=lambda pair: pair[0])
    tail = (1 - confidence) / (2 * len(tested))
    if largest <= max(CRITERIA.critical_w, -special.ndtri(tail)):
        return None
    t = special.stdtrit(freedom - 1, tail)
    blunder = freedom > 1 and largest / sqrt(factor) > sqrt(freedom * t * t / (freedom - 1 + t * t))
    rivals = tuple(check for size, check in tested if size > SAME_W * largest and check is not worst)
    return Suspect(worst, bool(blunder), rivals)
