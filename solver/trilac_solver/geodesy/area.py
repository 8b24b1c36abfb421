"""Where a survey is, and whether an area of use holds it. All of it works across the antimeridian."""

from collections.abc import Sequence
from math import atan2, cos, degrees, hypot, radians, sin
from typing import Any, NamedTuple

from trilac_solver.geodesy.angles import wrap_deg

LatLon = tuple[float, float]

SAME_SURVEY_DEG = 3.0


class AreaOfUse(NamedTuple):
    west: float
    south: float
    east: float
    north: float
    name: str


def area_of(thing: Any) -> AreaOfUse | None:
    """The area of use of one of pyproj's CRSs or operations."""
    stated = thing.area_of_use
    return AreaOfUse._make((*stated.bounds, (stated.name or "").rstrip("."))) if stated else None


def centre(points: Sequence[LatLon]) -> LatLon:
    east, north = (sum(part(radians(lon)) for _, lon in points) for part in (sin, cos))
    return sum(lat for lat, _ in points) / len(points), degrees(atan2(east, north))


def same_survey(first: LatLon, second: LatLon) -> bool:
    """Whether two places are near enough for the grid that was chosen at one to serve the other."""
    return max(abs(first[0] - second[0]), abs(wrap_deg(first[1] - second[1]))) <= SAME_SURVEY_DEG


def width_deg(area: AreaOfUse) -> float:
    return (area.east - area.west) % 360 or 360


def outside_deg(area: AreaOfUse | None, points: Sequence[LatLon]) -> float:
    """How far the farthest point lies outside the area's bounding box, in degrees of arc."""
    if area is None:
        return 0.0
    half = width_deg(area) / 2
    return max(
        hypot(
            max(area.south - lat, lat - area.north, 0),
            max(abs(wrap_deg(lon - area.west - half)) - half, 0) * cos(radians(lat)),
        )
        for lat, lon in points
    )


def utm_crs(lat: float, lon: float) -> str:
    """The WGS 84 UTM zone of a place, or the polar stereographic grid where UTM ends."""
    if not -80 <= lat <= 84:
        return "EPSG:5041" if lat > 0 else "EPSG:5042"
    return f"EPSG:{(32601 if lat >= 0 else 32701) + int((lon + 180) // 6) % 60}"
