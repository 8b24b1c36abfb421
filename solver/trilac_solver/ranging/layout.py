"""A set of stations and one ranging unit, for fixes that each stand alone."""

from collections.abc import Mapping, Sequence
from math import hypot, sqrt
from typing import Literal

from trilac_solver.ellipse import NONE, variance_along
from trilac_solver.geodesy.area import centre
from trilac_solver.geodesy.ellipsoid import Ellipsoid, Frame, Vector
from trilac_solver.ranging.epoch import Epoch, EpochFix
from trilac_solver.ranging.least_squares import Range
from trilac_solver.ranging.mirror import Hint, Side
from trilac_solver.ranging.quality import Criteria
from trilac_solver.ranging.station import Station


def station_variance_m2(station: Station, point: Vector, near: tuple[float, float] | None) -> float:
    """What the uncertainty of a station's place adds to its range: seen from `near`, or at worst."""
    if station.covariance_m2 == NONE or near is None:
        return station.covariance_m2[0] + station.covariance_m2[2]
    east_m, north_m = near[0] - point[0], near[1] - point[1]
    return variance_along(station.covariance_m2, east_m, north_m) / (hypot(east_m, north_m) ** 2 or 1.0)


class Layout:
    def __init__(
        self,
        ellipsoid: Ellipsoid,
        stations: Sequence[Station],
        height_m: float,
        sigma_m: float,
        side: Literal["left", "right"] | None,
        criteria: Criteria,
    ) -> None:
        self.stations, self.height_m, self.sigma_m, self.criteria = stations, height_m, sigma_m, criteria
        self._side = side
        self.move_to(Frame(ellipsoid, *centre([(station.lat, station.lon) for station in stations])))

    def move_to(self, frame: Frame, points: Sequence[Vector] | None = None) -> None:
        self.frame = frame
        self.points = points or [frame.local(s.lat, s.lon, s.height_m) for s in self.stations]
        self.side = Side(self.points[0], self.points[1], self._side) if self._side and self.points[1:] else None

    def solve(self, ranges_m: Mapping[int, float], hints: Sequence[Hint] = ()) -> tuple[EpochFix, list[Range]]:
        """`ranges_m` are by the station's index."""
        fix, ranges = self._solve(ranges_m, hints, None)
        if any(self.stations[index].covariance_m2 != NONE for index in ranges_m):
            return self._solve(ranges_m, hints, (fix.solution.east_m, fix.solution.north_m))
        return fix, ranges

    def _solve(
        self, ranges_m: Mapping[int, float], hints: Sequence[Hint], near: tuple[float, float] | None
    ) -> tuple[EpochFix, list[Range]]:
        ranges = []
        for index, range_m in ranges_m.items():
            variance_m2 = self.sigma_m**2 + station_variance_m2(self.stations[index], self.points[index], near)
            ranges.append(Range(self.points[index], range_m, sqrt(variance_m2)))
        return Epoch(self.frame, ranges, self.height_m, self.criteria, lambda: hints, self.side).solve(), ranges
