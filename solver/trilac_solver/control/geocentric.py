"""Geocentric coordinates on any ellipsoid, by PROJ. Values are floats or numpy arrays; NaN passes through."""

from functools import cache
from typing import Any

from pyproj import Transformer

from trilac_solver.geodesy.ellipsoid import Ellipsoid

NEAR_SURFACE_M = 1e5  # beyond this height, coordinates are in the wrong unit, or are not geocentric at all


def to_geocentric(ellipsoid: Ellipsoid, lat: Any, lon: Any, height_m: Any) -> tuple[Any, Any, Any]:
    return _cartesian(ellipsoid).transform(lon, lat, height_m)


def from_geocentric(ellipsoid: Ellipsoid, x_m: Any, y_m: Any, z_m: Any) -> tuple[Any, Any, Any]:
    """Latitude, longitude and ellipsoidal height."""
    lon, lat, height_m = _cartesian(ellipsoid).transform(x_m, y_m, z_m, direction="INVERSE")
    return lat, lon, height_m


@cache
def _cartesian(ellipsoid: Ellipsoid) -> Transformer:
    return Transformer.from_pipeline(f"+proj=cart +a={ellipsoid.a_m} +es={ellipsoid.e2}")
