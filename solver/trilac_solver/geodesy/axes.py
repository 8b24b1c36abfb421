"""Between our latitude and longitude, in degrees from Greenwich, and those of a geographic CRS."""

from dataclasses import dataclass
from math import degrees, isfinite
from typing import Any, Self, TypeVar

from pyproj import CRS

from trilac_solver.errors import NoSolutionError
from trilac_solver.geodesy.angles import wrap_deg

Coordinate = TypeVar("Coordinate")  # a float, or a numpy array of them


@dataclass(frozen=True, slots=True)
class Axes:
    lat_first: bool = True
    unit_deg: float = 1.0  # 0.9 for grads
    meridian_deg: float = 0.0  # Paris is 2.337

    @classmethod
    def of(cls, crs: CRS) -> Self:
        first, meridian = crs.axis_info[0], crs.prime_meridian
        return cls(
            first.direction == "north",
            round(degrees(first.unit_conversion_factor), 12),
            degrees(float(meridian.longitude) * float(meridian.unit_conversion_factor)) if meridian else 0.0,
        )

    def native(self, lat: Any, lon: Any) -> tuple[Any, Any]:
        if self.meridian_deg or self.unit_deg != 1:
            lat, lon = lat / self.unit_deg, (lon - self.meridian_deg) / self.unit_deg
        return (lat, lon) if self.lat_first else (lon, lat)

    def greenwich(self, first: Any, second: Any) -> tuple[Any, Any]:
        lat, lon = (first, second) if self.lat_first else (second, first)
        if self.meridian_deg or self.unit_deg != 1:
            return lat * self.unit_deg, wrap_deg(lon * self.unit_deg + self.meridian_deg)
        return lat, lon


def finite(result: tuple[Any, Any], given: tuple[Any, Any], name: str) -> tuple[Any, Any]:
    """PROJ marks a failure with infinity. Here one point's failure is an error, and in an array it is NaN."""
    first, second = result
    if isinstance(first, (float, int)):
        if isfinite(first + second):
            return result
        raise NoSolutionError(f"{given[0]:.10g}, {given[1]:.10g} is beyond the reach of {name}")
    import numpy as np  # already loaded by whoever made the array

    good = np.isfinite(first) & np.isfinite(second)
    return np.where(good, first, np.nan), np.where(good, second, np.nan)
