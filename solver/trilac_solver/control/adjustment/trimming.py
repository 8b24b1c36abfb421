"""Cutting a network down: to the unknowns that are observed, and to the observations that are believed."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from trilac_solver.control.adjustment.network import (
    BASELINE,
    BEARINGS,
    IN_HEIGHT,
    IN_PLAN,
    VECTOR,
    Network,
    Observation,
    listed,
    reached,
)
from trilac_solver.errors import NoSolutionError


def trimmed(network: Network) -> Network:
    """A point may be observed only in plan, or only in height. The other part is then no unknown."""
    in_plan, in_height = reached(network.observations, IN_PLAN), reached(network.observations, IN_HEIGHT)
    references = _reference_objects(network)
    points, unseen, partly = [], list[str](), list[str]()
    for point in network.points:
        plan = point.plan if point.name in in_plan or point.plan == "fixed" else "unused"
        level = point.level if point.name in in_height or point.level == "fixed" else "unused"
        if (plan, level) != (point.plan, point.level):
            (unseen if plan == level == "unused" else partly).append(point.name)
        points.append(replace(point, plan="unused" if point.name in references else plan, level=level))
    if unseen:
        raise NoSolutionError(f"no observation reaches {listed(unseen)}; check the names, or leave them out")
    warnings = list(network.warnings)
    if partly:
        warnings.append(f"either the position or the height of {listed(partly)} is not observed, so is not adjusted")
    if references:
        warnings.append(f"only a direction is known for {listed(references)}, which orients but gets no coordinates")
    return replace(network, points=tuple(points), warnings=tuple(warnings))


def _reference_objects(network: Network) -> list[str]:
    """New points that are only sighted, from one station, which has both their azimuth and a use for it."""
    sights: dict[str, list[Observation]] = defaultdict(list)
    for seen in network.observations:
        for name in seen.names if seen.kind in IN_PLAN else ():
            sights[name].append(seen)

    def only_orients(name: str) -> bool:
        kinds, stations = {seen.kind for seen in sights[name]}, {seen.at for seen in sights[name]}
        return {"azimuth"} < kinds <= set(BEARINGS) and len(stations) == 1 and name not in stations

    return [point.name for point in network.points if point.plan in ("adjusted", "datum") and only_orients(point.name)]


def whole_of(network: Network, part: Observation) -> range:
    """The places of an observation, or of all three parts of its vector or baseline."""
    place = next(index for index, seen in enumerate(network.observations) if seen is part)
    for parts in (VECTOR, BASELINE):
        if part.kind in parts:
            return range(place - parts.index(part.kind), place - parts.index(part.kind) + 3)
    return range(place, place + 1)


def without(network: Network, blunder: Observation) -> Network:
    """One bad part condemns the whole of a vector or baseline."""
    gone = whole_of(network, blunder)
    correlations = []
    for correlation in network.correlations:
        kept = [index for index, member in enumerate(correlation.members) if member not in gone]
        members = tuple(old - len(gone) * (old > gone.start) for old in correlation.members if old not in gone)
        if kept:
            correlations.append(replace(correlation, members=members, matrix=correlation.matrix[np.ix_(kept, kept)]))
    observations = network.observations[: gone.start] + network.observations[gone.stop :]
    return replace(network, observations=observations, correlations=tuple(correlations))
