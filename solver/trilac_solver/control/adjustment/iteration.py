"""Gauss–Newton iteration of the observation equations."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from trilac_solver.arrays import Floats
from trilac_solver.control.adjustment.datum import Datum
from trilac_solver.control.adjustment.equations import Equations
from trilac_solver.control.adjustment.geometry import Plane, space_of
from trilac_solver.control.adjustment.normals import Normals
from trilac_solver.errors import NoSolutionError

SETTLED_M = 1e-5
SETTLED_GAIN = 1e-10  # for a network so weak that rounding moves it further: the step is 1e-5 of a sigma
LOST_GAIN = 1e-6  # of the misfit: a gain this small may be lost in rounding
MAX_ITERATIONS = 100  # a sound network takes three or four; a gross blunder makes convergence linear
MAX_HALVINGS = 20
LINEAR_M = 1e-3  # a step this short is taken on trust, since rounding may hide what it gains


@dataclass(frozen=True, slots=True)
class Solution:
    space: Plane
    orientations: Floats
    design: sparse.csr_array
    residuals: Floats  # adjusted − observed
    misfit: float  # vᵀPv
    datum: Datum
    iterations: int


def iterate(equations: Equations, start: Floats, datum: Datum) -> Solution:
    """A step that fits worse is halved until it fits better, so the misfit only falls."""

    def evaluate(space: Plane, orientations: Floats, iterations: int) -> Solution:
        design, residuals = equations.linearise(space, orientations)
        misfit = float(residuals @ (equations.weights @ residuals))
        return Solution(space, orientations, design, residuals, misfit, datum, iterations)

    space = space_of(equations.network, start)
    now = first = evaluate(space, equations.orientations(space), 0)
    if not equations.shape[1]:
        return now
    for count in range(1, MAX_ITERATIONS + 1):
        weighted = now.design.T @ equations.weights
        pull = -(weighted @ now.residuals)
        try:
            step = Normals(weighted @ now.design, datum.conditions).solve(pull)
        except (NoSolutionError, np.linalg.LinAlgError):  # it was regular at the start, so a point has run away
            break
        gain = abs(step @ pull)  # the fall in vᵀPv that the step promises
        longest_m = np.abs(step[: equations.coordinates]).max(initial=0.0)
        for share in 0.5 ** np.arange(MAX_HALVINGS):
            xyz = now.space.xyz.copy()
            xyz[equations.unknown] += share * step[: equations.coordinates]
            turned = now.orientations + share * step[equations.coordinates :]
            try:
                trial = evaluate(space_of(equations.network, xyz), turned, count)
            except NoSolutionError:
                continue
            # Two steps are free: a heavily weighted observation may fit worse after a step that is right.
            if trial.misfit <= now.misfit or longest_m < LINEAR_M or (count <= 2 and _modest(now, share * longest_m)):
                break
        else:
            if gain < LOST_GAIN * max(1.0, now.misfit):
                return now
            break
        now = trial
        if longest_m < SETTLED_M or gain < SETTLED_GAIN:
            return now
    worst = equations.network.observations[int(np.argmax(np.abs(first.residuals) / equations.sigmas))]
    raise NoSolutionError(
        f"the adjustment does not converge; check the approximate coordinates, and the {worst.label}"
        f"{worst.where}, which fits them worst"
    )


def _modest(now: Solution, step_m: float) -> bool:
    return bool(step_m < 0.01 * np.ptp(now.space.xyz, axis=0).max())
