"""The vessel's reference point at one moment, made from a state of the filter."""

from math import atan2, degrees, hypot
from typing import NamedTuple

from trilac_daemon.engine.heading import aboard
from trilac_daemon.messages import Ellipse95, Source
from trilac_solver.ellipse import Covariance, ellipse95
from trilac_solver.track.smoother import Step

MAX_SPEED_SIGMA_MPS = 3.0  # above it, the speed is still the filter's opening guess
MIN_COURSE_SPEED_MPS = 0.2
CRAB_RAD = 0.15  # one sigma between course and heading


class Pose(NamedTuple):
    """`lat` and `lon` are on the project datum; the covariance and velocity are along true east and north."""

    time_s: float
    lat: float
    lon: float
    covariance: Covariance
    velocity_mps: tuple[float, float] | None
    course_deg: float | None
    heading_deg: float | None
    source: Source
    separation_m: float | None


class Circumstances(NamedTuple):
    """What a pose needs beyond the filter's state. The smoother changes the state and keeps these."""

    time_s: float
    source: Source
    heading_deg: float | None
    lever_m: tuple[float, float]  # forward and starboard, from the reference point to the tracked antenna
    slow: Covariance
    separation_m: float | None
    settled: bool  # False while a new track is too uncertain to be of use without later data


def course_deg(state: list[float], covariance: list[list[float]]) -> float | None:
    """None when the vessel cannot be shown to be under way."""
    east, north = state[2], state[3]
    if east * east + north * north < max(MIN_COURSE_SPEED_MPS**2, covariance[2][2] + covariance[3][3]):
        return None
    return degrees(atan2(east, north)) % 360


def swung(lever_m: tuple[float, float], heading: float | None, course: float | None) -> tuple[float, float, float]:
    """East and north of an offset aboard, and its variance on each axis. The course stands in for a heading."""
    if heading is not None:
        return *aboard(*lever_m, heading), 0.0
    length_m = hypot(*lever_m)
    if course is not None:
        return *aboard(*lever_m, course), (CRAB_RAD * length_m) ** 2
    return 0.0, 0.0, length_m**2 / 2


def pose_of(step: Step, given: Circumstances) -> Pose:
    state, p = step.state, step.covariance
    course = course_deg(state, p)
    east_m, north_m, lever_m2 = swung(given.lever_m, given.heading_deg, course) if any(given.lever_m) else (0, 0, 0)
    lat, lon = step.frame.geographic(state[0] - east_m, state[1] - north_m)
    ee, en, nn = given.slow
    covariance = p[0][0] + ee + lever_m2, p[0][1] + en, p[1][1] + nn + lever_m2
    velocity = (state[2], state[3]) if p[2][2] + p[3][3] < 2 * MAX_SPEED_SIGMA_MPS**2 else None
    return Pose(
        given.time_s,
        lat,
        lon,
        covariance,
        velocity,
        course if velocity else None,
        given.heading_deg,
        given.source,
        given.separation_m,
    )


def rounded(value: float | None) -> float | None:
    """To a thousandth of its unit, as published. It is several times quicker than `round(value, 3)`."""
    return None if value is None else (value * 1000 + 0.5) // 1 / 1000


def ellipse_fields(covariance: Covariance) -> Ellipse95:
    major_m, minor_m, azimuth_deg = ellipse95(covariance)
    return {
        "major_m": round(major_m * 10_000) / 10_000,
        "minor_m": round(minor_m * 10_000) / 10_000,
        "azimuth_deg": round(azimuth_deg * 100) % 18_000 / 100,
    }
