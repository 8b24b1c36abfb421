"""How well a layout of stations would fix a vessel, before anyone sails."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trilac_solver.arrays import Floats
from trilac_solver.ellipse import SIGMAS_95
from trilac_solver.geodesy.ellipsoid import Ellipsoid
from trilac_solver.ranging.quality import MIN_CUT_DEG
from trilac_solver.ranging.station import Station

HORIZON_M = 4120.0  # times √h, with standard refraction
REACH_M = 80_000.0  # the Trisponder's, by its maker
# A height of zero means that the unit applies heights itself, not that an antenna is awash. These stand in for it.
STATION_MAST_M, VESSEL_MAST_M = 30.0, 10.0


class Coverage(NamedTuple):
    """The semi-major axis of the 95% ellipse, infinite where there is no fix within the limits on the angle of cut."""

    major95_m: Floats
    one_lost_major95_m: Floats  # the worst over the loss of each station in turn
    visible: NDArray[np.int64]


def predict(
    ellipsoid: Ellipsoid,
    stations: Sequence[Station],
    lat: Floats,
    lon: Floats,
    *,
    height_m: float,
    sigma_m: float,
    masts_m: tuple[float, float] = (STATION_MAST_M, VESSEL_MAST_M),
    max_range_m: float = REACH_M,
) -> Coverage:
    sin_lat, cos_lat, sin_lon, cos_lon = (f(np.radians(angle)) for angle in (lat, lon) for f in (np.sin, np.cos))
    prime_m = ellipsoid.a_m / np.sqrt(1 - ellipsoid.e2 * sin_lat**2)
    axis_m = (prime_m + height_m) * cos_lat
    vessel = axis_m * cos_lon, axis_m * sin_lon, (prime_m * (1 - ellipsoid.e2) + height_m) * sin_lat
    rows = []
    for station in stations:
        point = ellipsoid.geocentric(station.lat, station.lon, station.height_m)
        x, y, z = (own - its for own, its in zip(vessel, point, strict=True))
        length_m = np.maximum(np.sqrt(x * x + y * y + z * z), 1e-6)
        east = (cos_lon * y - sin_lon * x) / length_m
        north = (cos_lat * z - sin_lat * (cos_lon * x + sin_lon * y)) / length_m
        heights_m = station.height_m or masts_m[0], height_m or masts_m[1]
        # Sound from the seabed has no radio horizon.
        reach_m = min(max_range_m, HORIZON_M * np.sqrt(heights_m).sum()) if min(heights_m) > 0 else max_range_m
        ee, en, nn = station.covariance_m2
        variance_m2 = sigma_m**2 + ee * east * east + 2 * en * east * north + nn * north * north
        rows.append((east, north, (length_m <= reach_m) / variance_m2))
    losses = [_major95_m(rows[:lost] + rows[lost + 1 :], lat) for lost in range(len(rows))]
    visible = sum((weight > 0 for _, _, weight in rows), np.zeros(lat.shape, np.int64))
    return Coverage(_major95_m(rows, lat), np.max(losses or [_major95_m([], lat)], axis=0), visible)


def _major95_m(rows: Sequence[tuple[Floats, Floats, Floats]], like: Floats) -> Floats:
    ee, en, nn = np.zeros((3, *like.shape))
    for east, north, weight in rows:
        ee, en, nn = ee + weight * east * east, en + weight * east * north, nn + weight * north * north
    cuts = np.zeros(like.shape, bool)
    for a, b in combinations(rows, 2):
        limit = np.sin(np.radians(MIN_CUT_DEG)) * np.hypot(a[0], a[1]) * np.hypot(b[0], b[1])
        cuts |= (np.abs(a[0] * b[1] - a[1] * b[0]) > limit) & (a[2] * b[2] > 0)
    weakest = (ee + nn) / 2 - np.hypot((ee - nn) / 2, en)
    return np.where(cuts, SIGMAS_95 / np.sqrt(np.maximum(weakest, 1e-30)), np.inf)
