"""The nearest of many legs to a point that moves a little at a time.

A leg cannot come nearer faster than the point moves. So each is filed under its distance when last measured plus the
odometer's reading then, and is not measured again until the point has moved far enough for it to matter. The answer is
exact for any sequence of points; only the cost depends on their being close together.
"""

from collections.abc import Callable, Sequence
from heapq import heapify, heappop, heappush
from math import inf

from trilac_solver.survey.line import Abeam, Line

Cost = Callable[[Line, int, float], float]  # of a line's leg, at a distance

MAX_ODOMETER_M = 1e9  # beyond it, rounding would start to show


class Nearest:
    def __init__(self, lines: Sequence[Line]) -> None:
        self._legs = [(line, leg) for line in lines for leg in range(len(line.directions))]
        self._unit_m = lines[0].unit_m
        self._filed: list[tuple[float, int]] = []
        self._point, self._odometer_m = 0j, inf

    def locate(self, easting: float, northing: float) -> Abeam:
        found = self.search(complex(easting, northing) * self._unit_m)
        assert found
        return found

    def search(
        self,
        point: complex,
        within_m: float = inf,
        cost_m: Cost | None = None,
        least_share: float = 1.0,
        reach_m: float = inf,
    ) -> Abeam | None:
        """The least `cost_m` under `within_m`. No cost may be under `least_share` of the leg's distance.

        Legs further than `reach_m` are not looked at.
        """
        legs, filed = self._legs, self._filed
        odometer_m = self._odometer_m + abs(point - self._point)
        if odometer_m > MAX_ODOMETER_M:
            odometer_m = 0.0
            filed[:] = [(line.distance_m(leg, point), index) for index, (line, leg) in enumerate(legs)]
            heapify(filed)
        self._point, self._odometer_m = point, odometer_m
        best, measured = None, []
        while filed and (least_m := filed[0][0] - odometer_m) * least_share < within_m and least_m < reach_m:
            index = heappop(filed)[1]
            line, leg = legs[index]
            distance_m = line.distance_m(leg, point)
            measured.append((distance_m + odometer_m, index))
            if (found_m := cost_m(line, leg, distance_m) if cost_m else distance_m) < within_m:
                best, within_m = (line, leg), found_m
        for entry in measured:
            heappush(filed, entry)
        return best[0].abeam(best[1], point) if best else None
