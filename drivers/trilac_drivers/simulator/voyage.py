"""Where the vessel truly is. Latitudes and longitudes are on the project datum."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product

from pyproj import Geod

from trilac_drivers.simulator.path import Path
from trilac_solver.ranging.station import Station

LatLon = tuple[float, float]

SURVEY_SPEED_MPS = 3.0
TURN_RATE_RAD_S = math.radians(5)
PATTERN_M = 600.0
PATTERN_LINES = 6
_WANDER_PERIODS_S = (47.0, 113.0)  # that share no factor, so that the helm does not seem to repeat itself


@dataclass(frozen=True, slots=True)
class Plane:
    """An azimuthal equidistant plane. Points are east + north·i, in metres."""

    geod: Geod
    lat: float
    lon: float

    def point(self, lat: float, lon: float) -> complex:
        azimuth_deg, _, distance_m = self.geod.inv(self.lon, self.lat, lon, lat)
        return cmath.rect(distance_m, math.radians(90 - azimuth_deg))

    def place(self, point: complex) -> tuple[float, float, float]:
        """Latitude, longitude, and what turns a bearing on the plane there into a true one."""
        azimuth_deg = _bearing_deg(point)
        lon, lat, back_deg = self.geod.fwd(self.lon, self.lat, azimuth_deg, abs(point))
        return lat, lon, back_deg + 180 - azimuth_deg


def _bearing_deg(vector: complex) -> float:
    return math.degrees(math.atan2(vector.real, vector.imag))


@dataclass(frozen=True, slots=True)
class Motion:
    lat: float
    lon: float
    course_deg: float
    heading_deg: float
    speed_mps: float


class Voyage:
    """Runs the lines over and over. `wander_m` is how far the helm strays, and `crab_deg` heading less course."""

    def __init__(
        self,
        geod: Geod,
        lines: Sequence[Sequence[LatLon]],
        speed_mps: float | None = None,
        *,
        wander_m: float = 1.5,
        crab_deg: float = 0.0,
    ) -> None:
        first = Plane(geod, *lines[0][0])
        points = [first.point(*vertex) for line in lines for vertex in line]
        middle = sum(points) / len(points)
        self.plane = Plane(geod, *first.place(middle)[:2])
        # Among UWB anchors a few metres apart, everything shrinks to suit.
        small = min(2 * max(abs(point - middle) for point in points) / 100, 1.0)
        self.speed_mps = SURVEY_SPEED_MPS * small if speed_mps is None else speed_mps
        self._wander_m = wander_m * small * min(self.speed_mps / SURVEY_SPEED_MPS, 1.0)
        self._crab_deg = crab_deg
        radius_m = max(self.speed_mps / TURN_RATE_RAD_S, small)
        self._path = Path([[self.plane.point(*vertex) for vertex in line] for line in lines], radius_m)

    def at(self, elapsed_s: float) -> Motion:
        (place, ahead), curvature = self._path.at(self.speed_mps * elapsed_s)
        port_m = port_mps = 0.0
        for period_s in _WANDER_PERIODS_S:
            rate = math.tau / period_s
            port_m += self._wander_m / 2 * math.sin(rate * elapsed_s)
            port_mps += self._wander_m / 2 * rate * math.cos(rate * elapsed_s)
        velocity = ahead * complex(self.speed_mps * (1 - curvature * port_m), port_mps)
        lat, lon, turn_deg = self.plane.place(place + 1j * ahead * port_m)
        course_deg = (_bearing_deg(velocity or ahead) + turn_deg) % 360
        return Motion(lat, lon, course_deg, (course_deg + self._crab_deg) % 360, abs(velocity))


def pattern(geod: Geod, centre: LatLon, size_m: float = PATTERN_M) -> list[list[LatLon]]:
    """Parallel lines over a square."""
    plane = Plane(geod, *centre)
    offsets = [line / (PATTERN_LINES - 1) - 0.5 for line in range(PATTERN_LINES)]
    return [[plane.place(complex(end, offset) * size_m)[:2] for end in (-0.5, 0.5)] for offset in offsets]


def pattern_among(geod: Geod, stations: Sequence[Station], side: str | None = None) -> list[list[LatLon]]:
    """Lines where the ranges cut well, clear of the stations, on `side` of the line from the first to the second."""
    plane = Plane(geod, stations[0].lat, stations[0].lon)
    points = [plane.point(station.lat, station.lon) for station in stations]
    if len(points) < 2:
        return pattern(geod, plane.place(-5j * PATTERN_M)[:2])
    span_m = max(abs(first - second) for first, second in combinations(points, 2))
    middle = sum(points) / len(points)

    def strength(place: complex) -> float:
        """The determinant of the normal equations, a little more on the right to settle a tie."""
        to_right = (place / points[1]).imag < 0
        if min(abs(place - point) for point in points) < 0.3 * span_m or side == ("left" if to_right else "right"):
            return -1.0
        cuts = (cmath.phase((place - first) / (place - second)) for first, second in combinations(points, 2))
        return sum(math.sin(cut) ** 2 for cut in cuts) * (1.001 if to_right else 1.0)

    steps = product(range(-10, 11), repeat=2)
    best = max((middle + complex(east, north) * span_m / 10 for east, north in steps), key=strength)
    return pattern(geod, plane.place(best)[:2], min(PATTERN_M, 0.25 * span_m))
