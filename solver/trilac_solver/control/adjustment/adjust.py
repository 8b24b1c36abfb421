"""From a network to its adjustment: starting coordinates, datum, iteration, and the choice among mirror images."""

import contextlib
from dataclasses import replace

import numpy as np

from trilac_solver.arrays import Floats
from trilac_solver.control.adjustment.datum import find_datum
from trilac_solver.control.adjustment.equations import Equations
from trilac_solver.control.adjustment.iteration import Solution, iterate
from trilac_solver.control.adjustment.network import BASELINE, IN_HEIGHT, IN_PLAN, VECTOR, Network, Observation, listed
from trilac_solver.control.adjustment.results import Adjustment, Check, assess
from trilac_solver.control.adjustment.start import find_starts
from trilac_solver.errors import NoSolutionError

DECISIVE = 16.0  # in vᵀPv: a rival must fit worse by four sigmas to be dismissed
SAME_PLACE_M = 0.002
WILD_FACTOR = 100.0  # a variance factor above this may be a false minimum, reached from bad approximate coordinates
MAX_REJECTED = 100


def adjust(network: Network, *, reject: bool = False) -> Adjustment:
    """With `reject`, blunders are left out one at a time, for as long as one can be told from all the others."""
    rejected: list[Check] = []
    while True:
        equations = Equations(_trimmed(network))
        result = assess(equations, _solve(equations))
        suspect = result.suspect
        if not (reject and suspect and suspect.blunder and not suspect.rivals) or len(rejected) == MAX_REJECTED:
            return replace(result, rejected=tuple(rejected))
        rejected.append(suspect.check)
        network = _without(network, suspect.check.observation)


def _solve(equations: Equations) -> Solution:
    try:
        solution = _best(equations, approximate=True)
    except NoSolutionError as error:
        try:
            return _best(equations, approximate=False)
        except NoSolutionError:
            raise error from None
    if solution.misfit > WILD_FACTOR * max(1, equations.shape[0] - equations.shape[1]):
        with contextlib.suppress(NoSolutionError):
            afresh = _best(equations, approximate=False)
            return afresh if afresh.misfit < solution.misfit / 2 else solution
    return solution


def _best(equations: Equations, approximate: bool) -> Solution:
    """Every start that the observations allow is adjusted. If two fit alike, neither is chosen."""
    network = equations.network
    starts, obstacle = find_starts(network, approximate)
    _refuse_coincident(equations, starts[0])
    datum = find_datum(equations, starts[0])
    if obstacle:
        raise NoSolutionError(obstacle)
    solutions, failure = [], None
    for start in starts:
        try:
            own = find_datum(equations, start) if datum.lacking and start is not starts[0] else datum
            solutions.append(iterate(equations, start, own))
        except NoSolutionError as error:
            failure = failure or error
    if failure and not solutions:
        raise failure
    best, *others = sorted(solutions, key=lambda solution: solution.misfit)
    factor = best.misfit / max(1, equations.shape[0] - equations.shape[1] + datum.conditions.shape[1])
    rivals = [other.space.xyz for other in others if other.misfit - best.misfit < DECISIVE * max(1.0, factor)]
    apart_m = np.array([np.linalg.norm(rival - best.space.xyz, axis=1) for rival in rivals])
    if (apart_m > SAME_PLACE_M).any():
        rival, point = np.unravel_index(apart_m.argmax(), apart_m.shape)
        names = [network.points[index].name for index in np.flatnonzero(apart_m.max(axis=0) > SAME_PLACE_M)]
        here, there = (_place(network, xyz[point], int(point)) for xyz in (best.space.xyz, rivals[rival]))
        raise NoSolutionError(
            f"mirror solutions fit {listed(names)} equally well: {network.points[point].name} is at {here} or at "
            f"{there}; give its approximate coordinates, or add an observation that tells them apart"
            + ". Both fit badly, so look for a blunder too"
            * (factor > WILD_FACTOR)
        )
    return best


def _place(network: Network, xyz: Floats, index: int) -> str:
    east, north = xyz[:2] / (network.grid.unit_m if network.grid else 1.0)
    return f"{east:.1f} E {north:.1f} N" + (f" height {xyz[2]:.1f}" if network.points[index].level != "unused" else "")


def _refuse_coincident(equations: Equations, xyz: Floats) -> None:
    for ends in (equations.to, equations.back):
        for row in np.flatnonzero(equations.angular & (xyz[ends, :2] == xyz[equations.at, :2]).all(axis=1)):
            if (seen := equations.network.observations[row]).kind != "zenith":
                raise NoSolutionError(
                    f"the {seen.label}{seen.where} sights a point with the coordinates of its own; correct them"
                )


def _trimmed(network: Network) -> Network:
    """A point may be observed only in plan, or only in height. The other part is then no unknown."""
    in_plan, in_height = (
        {name for seen in network.observations if seen.kind in kinds for name in seen.names}
        for kinds in (IN_PLAN, IN_HEIGHT)
    )
    points, unseen, partly = [], list[str](), list[str]()
    for point in network.points:
        plan = point.plan if point.name in in_plan or point.plan == "fixed" else "unused"
        level = point.level if point.name in in_height or point.level == "fixed" else "unused"
        if (plan, level) != (point.plan, point.level):
            (unseen if plan == level == "unused" else partly).append(point.name)
        points.append(replace(point, plan=plan, level=level))
    if unseen:
        raise NoSolutionError(f"no observation reaches {listed(unseen)}; check the names, or leave them out")
    warnings = [f"either the position or the height of {listed(partly)} is not observed, so is not adjusted"]
    return replace(network, points=tuple(points), warnings=(*network.warnings, *warnings[: len(partly)]))


def _without(network: Network, blunder: Observation) -> Network:
    """One bad part condemns the whole of a vector or baseline."""
    place = next(index for index, seen in enumerate(network.observations) if seen is blunder)
    gone = range(place, place + 1)
    for parts in (VECTOR, BASELINE):
        if blunder.kind in parts:
            gone = range(place - parts.index(blunder.kind), place - parts.index(blunder.kind) + 3)
    correlations = []
    for correlation in network.correlations:
        kept = [index for index, member in enumerate(correlation.members) if member not in gone]
        members = tuple(old - len(gone) * (old > place) for old in correlation.members if old not in gone)
        if kept:
            correlations.append(replace(correlation, members=members, matrix=correlation.matrix[np.ix_(kept, kept)]))
    observations = network.observations[: gone.start] + network.observations[gone.stop :]
    return replace(network, observations=observations, correlations=tuple(correlations))
