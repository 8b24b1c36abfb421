"""The one grid and datum operation of an export, whatever its runs were logged in."""

from collections import defaultdict
from math import cos, hypot, radians

from trilac_daemon.config.project import Project
from trilac_daemon.export.selection import Sample, Tally
from trilac_solver.errors import InputError, NoSolutionError
from trilac_solver.geodesy.angles import wrap_deg
from trilac_solver.geodesy.area import same_survey
from trilac_solver.geodesy.datum import Geodesy
from trilac_solver.geodesy.grid import Grid

SAME_OPERATION_M = 0.05
METRES_PER_DEG = 111_200.0


def chosen_geodesy(tally: Tally, project: Project | None) -> Geodesy:
    """The project's. What it leaves open is as it was at the last position."""
    assert tally.last_placed
    if project and project.geodesy:
        return project.geodesy
    logged = tally.last_placed["grid"]["crs"]
    first = next((s.first for s in tally.samples.values() if s.first["grid"]["crs"] == logged), tally.last_placed)
    area = [(first["lat"], first["lon"])]
    if project:
        return Geodesy(project.config.geodesy.crs or logged, project.config.geodesy.transformation, area)
    try:
        return Geodesy(logged, tally.operations.get(logged), area)
    except InputError:  # a code that names a chain of operations. If this guess is wrong, `conversions` will tell
        return Geodesy(logged, None, area)


def conversions(tally: Tally, geodesy: Geodesy, source: str, configured: bool) -> list[str]:
    """Words for what must be converted into this grid. Raises InputError for what cannot honestly be."""
    assert tally.last_placed
    by_crs: defaultdict[str, list[Sample]] = defaultdict(list)
    for sample in tally.samples.values():
        by_crs[sample.first["grid"]["crs"]].append(sample)
    notes = []
    for crs, samples in by_crs.items():
        foreign = crs != geodesy.crs_id
        if far := [s for s in samples if foreign and _elsewhere(s, tally, geodesy)]:
            raise InputError(
                f"{source}: positions {_span(far)} are in {crs}, too far away to be put in {geodesy.crs_id} "
                "with the rest. Export each survey by itself, with --from and --to"
            )
        same_datum = not foreign or Grid(crs).geographic == geodesy.geographic
        if same_datum and (odd := [s for s in samples if _miss_m(s, geodesy) > SAME_OPERATION_M]):
            cure = "Give the survey's configuration with --config. If the operation was changed meanwhile, e"
            raise InputError(
                f"{source}: positions {_span(odd)} were tied to WGS 84 by another datum operation than "
                f"{geodesy.operation_code or geodesy.operation_name}, {max(_miss_m(s, geodesy) for s in odd):.1f} m "
                f"from it. {'E' if configured else cure}xport each part by itself with --from and --to, "
                "or put all through one configuration with `trilac replay` and export what that writes"
            )
        if foreign:
            notes.append(
                f"Positions {_span(samples)} were logged in {crs}, "
                f"and are converted to {geodesy.crs_id} by way of WGS 84"
            )
    return notes


def _span(samples: list[Sample]) -> str:
    return f"from {min(s.first['time'] for s in samples)[:19]}Z to {max(s.last_time for s in samples)[:19]}Z"


def _elsewhere(sample: Sample, tally: Tally, geodesy: Geodesy) -> bool:
    assert tally.last_placed
    lat, lon = sample.first["lat"], sample.first["lon"]
    near = same_survey((lat, lon), (tally.last_placed["lat"], tally.last_placed["lon"]))
    native = tally.last_placed["grid"]["crs"] == geodesy.crs_id
    return not (near and native) and geodesy.area_warning([(lat, lon)]) is not None


def _miss_m(sample: Sample, geodesy: Geodesy) -> float:
    message = sample.first
    try:
        lat, lon = geodesy.to_wgs84(message["grid"]["lat"], message["grid"]["lon"])
    except NoSolutionError:
        return float("inf")
    return METRES_PER_DEG * hypot(lat - message["lat"], wrap_deg(lon - message["lon"]) * cos(radians(lat)))
