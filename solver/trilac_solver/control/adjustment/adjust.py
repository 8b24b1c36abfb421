"""From a network to its adjustment: starting coordinates, datum, iteration, and the choice among mirror images."""

import contextlib
from dataclasses import replace

import numpy as np

from trilac_solver.arrays import Floats
from trilac_solver.control.adjustment.datum import find_datum
from trilac_solver.control.adjustment.equations import Equations
from trilac_solver.control.adjustment.fixed_marks import with_marks_tested
from trilac_solver.control.adjustment.iteration import Solution, iterate
from trilac_solver.control.adjustment.network import Network, listed
from trilac_solver.control.adjustment.results import Adjustment, Check, assess
from trilac_solver.control.adjustment.start import find_starts
from trilac_solver.control.adjustment.trimming import trimmed, without
from trilac_solver.errors import InputError, NoSolutionError

DECISIVE = 16.0  # in vᵀPv: a rival must fit worse by four sigmas to be dismissed
SAME_PLACE_M = 0.002
WILD_FACTOR = 100.0  # a variance factor above this may be a false minimum, reached from bad approximate coordinates
MAX_REJECTED = 100


def adjust(network: Network, *, reject: bool = False) -> Adjustment:
    """With `reject`, blunders are left out one at a time, for as long as one can be told from all the others."""
    rejected: list[Check] = []
    network = trimmed(network)
    while True:
        equations = Equations(network)
        solution = _solve(equations)
        result = with_marks_tested(equations, solution, assess(equations, solution))
        suspect = result.suspect
        alone = suspect and suspect.blunder and not (suspect.rivals or suspect.rival_marks)
        if not (reject and suspect and alone) or len(rejected) == MAX_REJECTED:
            return replace(result, rejected=tuple(rejected))
        rejected.append(suspect.check)
        network = without(network, suspect.check.observation)


def _solve(equations: Equations) -> Solution:
    try:
        solution = _best(equations, approximate=True)
    except NoSolutionError as error:
        try:
            return _best(equations, approximate=False)
        except (InputError, NoSolutionError):
            raise error from None
    if solution.misfit > WILD_FACTOR * max(1, equations.shape[0] - equations.shape[1]):
        with contextlib.suppress(InputError, NoSolutionError):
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
        placed = equations.roles[ends, 0] != "unused"
        for row in np.flatnonzero(equations.angular & placed & (xyz[ends, :2] == xyz[equations.at, :2]).all(axis=1)):
            if (seen := equations.network.observations[row]).kind != "zenith":
                raise NoSolutionError(
                    f"the {seen.label}{seen.where} sights a point with the coordinates of its own; correct them"
                )
