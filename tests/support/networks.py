"""Networks with a known truth, observed by plain trigonometry that shares nothing with the adjustment."""

from math import atan2, dist, hypot, pi

import numpy as np

from tests.support.control import control
from trilac_solver.control.adjustment.network import Network, Observation, Point

SIGMA_M, SIGMA_RAD = 0.003, 1e-5


def adjusted(*args):
    return control("adjust", *args)


def true_value(truth, kind, at, to, back="", lift_m=0.0):
    east, north, up = np.subtract(truth[to], truth[at]).tolist()
    if kind == "angle":
        return (true_value(truth, "azimuth", at, to) - true_value(truth, "azimuth", at, back)) % (2 * pi)
    return {
        "horizontal": hypot(east, north),
        "slope": dist((east, north, up + lift_m), (0, 0, 0)),
        "azimuth": atan2(east, north) % (2 * pi),
        "direction": (atan2(east, north) - sum(map(ord, at))) % (2 * pi),  # each circle has a zero of its own
        "zenith": atan2(hypot(east, north), up + lift_m),
        "level": up,
    }[kind]


def network(truth, fixed, sights, *, noise=0.0, seed=0, given=(), role="adjusted"):
    """`sights` are (kind, at, to) or ("angle", at, to, back). Only `fixed` and `given` points have coordinates."""
    random, observations = np.random.default_rng(seed), []
    for kind, at, to, *back in sights:
        sigma = SIGMA_M if kind in ("horizontal", "slope", "level") else SIGMA_RAD
        value = true_value(truth, kind, at, to, *back) + noise * sigma * random.normal()
        observations.append(Observation(kind, at, to, value, sigma, *back))
    kinds = {kind for kind, *_ in sights}
    points = []
    for name, place in truth.items():
        own = "fixed" if name in fixed else role
        plan, level = (own if used else "unused" for used in (kinds - {"level"}, kinds & {"slope", "zenith", "level"}))
        points.append(Point(name, *(place if name in fixed or name in given else [None] * 3), plan, level))
    return Network(tuple(points), tuple(observations))


def mesh(rows, columns, kinds, seed=0):
    """A braced, irregular grid of points about 1 km apart, and its sights. Rounds are observed from both ends."""
    random = np.random.default_rng(seed)
    truth = {
        f"{row}.{column}": tuple((random.uniform(-1, 1, 3) * (250, 250, 80) + (1e3 * column, 1e3 * row, 100)).tolist())
        for row, column in np.ndindex(rows, columns)
    }
    sights = []
    for row, column in np.ndindex(rows, columns):
        for down, across in ((0, 1), (1, 0), (1, 1), (1, -1)):
            if (to := f"{row + down}.{column + across}") in truth:
                sights += [(kind, f"{row}.{column}", to) for kind in kinds]
                sights += [("direction", to, f"{row}.{column}")] * ("direction" in kinds)
    return truth, sights
