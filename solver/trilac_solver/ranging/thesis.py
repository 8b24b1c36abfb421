"""The plane of Marín Mora, *Posicionamiento Marino* (UNAM, 1985), for reproducing positions computed with it.

It is wrong by about 12 m on its own example: it bends the parallels the wrong way on legs that run north, and
chains legs without the convergence of the meridians. Differences of angle here are in radians.
"""

from collections.abc import Sequence
from itertools import pairwise
from math import copysign, cos, degrees, radians, sin, tan

from trilac_solver.geodesy.angles import wrap_deg
from trilac_solver.geodesy.ellipsoid import Ellipsoid, Frame, Vector
from trilac_solver.ranging.station import Station

FLAT = Frame(Ellipsoid(1e18, 0.0), 0.0, 0.0)  # a sphere so large that the solver sees a plane


def to_plane(ellipsoid: Ellipsoid, stations: Sequence[Station]) -> list[Vector]:
    """The first station is the origin, and the others are chained from it in order. Heights are ignored."""
    points = [(0.0, 0.0, 0.0)]
    for start, end in pairwise(stations):
        mean_lat, rise = (start.lat + end.lat) / 2, radians(end.lat - start.lat)
        meridian_m, prime_m = ellipsoid.radii_m(mean_lat)
        x = radians(wrap_deg(end.lon - start.lon)) * ellipsoid.radii_m(end.lat)[1] * cos(radians(end.lat))
        y = copysign(1, rise) * (abs(rise) * meridian_m - tan(radians(mean_lat)) * x * x / (2 * prime_m))
        points.append((points[-1][0] + x, points[-1][1] + y, 0.0))
    return points


def from_plane(ellipsoid: Ellipsoid, origin: Station, x: float, y: float) -> tuple[float, float]:
    phi, (meridian_m, prime_m) = radians(origin.lat), ellipsoid.radii_m(origin.lat)
    first = y / meridian_m + tan(phi) * x * x / (2 * prime_m * meridian_m)
    second = 3 * ellipsoid.e2 * sin(phi) * cos(phi) / (2 * (1 - ellipsoid.e2 * sin(phi) ** 2)) * first * first
    return origin.lat + degrees(first + second), wrap_deg(origin.lon + degrees(x / (prime_m * cos(phi))))
