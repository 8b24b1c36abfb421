"""One fix from one set of ranges: the public face of the solver."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import isfinite
from typing import Literal

from trilac_solver.ellipse import Ellipse, ellipse95
from trilac_solver.errors import InputError, NoSolutionError
from trilac_solver.geodesy.ellipsoid import WGS84, Ellipsoid, Frame
from trilac_solver.ranging.epoch import EpochFix, Status
from trilac_solver.ranging.layout import Layout
from trilac_solver.ranging.least_squares import Range
from trilac_solver.ranging.mirror import Hint
from trilac_solver.ranging.quality import Criteria, check_left_out
from trilac_solver.ranging.station import DEFAULT_SIGMA_M, MAX_RANGE_M, Station


@dataclass(frozen=True, slots=True)
class Fix:
    """`lat` and `lon` are on the stations' datum. A residual is measured less computed."""

    lat: float
    lon: float
    status: Status
    ellipse95: Ellipse
    residuals_m: Mapping[str, float]
    left_out: tuple[str, ...]


def solve_fix(
    stations: Sequence[Station],
    readings_m: Mapping[str, float],
    *,
    ellipsoid: Ellipsoid = WGS84,
    height_m: float = 0.0,
    sigma_m: float = DEFAULT_SIGMA_M,
    side: Literal["left", "right"] | None = None,
    near: tuple[float, float] | None = None,
) -> Fix:
    """The place of an antenna at `height_m`, from readings by station name. Each station's calibration is added.

    Where two mirror positions fit, `near` (latitude, longitude) or else `side` (of the line from the first station
    to the second) chooses. Raises NoSolutionError if none fits or nothing chooses, and InputError for bad arguments.
    """
    names = [station.name for station in stations]
    if unknown := [name for name in readings_m if name not in names]:
        raise InputError(f"there is no station named {unknown[0]!r}; the stations are {', '.join(names)}")
    if not all(0 < reading_m < MAX_RANGE_M for reading_m in readings_m.values()):
        raise InputError(f"every reading must be over 0 and under {MAX_RANGE_M:.0f} m; leave out a lost reply")
    if not (sigma_m > 0 and isfinite(sigma_m + height_m)) or side not in (None, "left", "right"):
        raise InputError('sigma_m must be over 0, height_m a number, and side "left", "right" or None')
    if len(readings_m) < 2:
        raise NoSolutionError("a fix needs ranges to two stations or more")
    layout = Layout(ellipsoid, stations, height_m, sigma_m, side, Criteria())
    ranges_m = {i: readings_m[s.name] + s.calibration_m for i, s in enumerate(stations) if s.name in readings_m}
    fix, ranges = solve_centred(layout, ranges_m, near)
    solution, heard = fix.solution, [names[index] for index in ranges_m]
    return Fix(
        *layout.frame.geographic(solution.east_m, solution.north_m),
        fix.status,
        ellipse95(solution.covariance),
        {
            name: check_left_out(layout.frame, solution, measured, height_m).residual_m
            for name, measured in zip(heard, ranges, strict=True)
        },
        tuple(name for index, name in enumerate(heard) if index not in fix.used),
    )


def solve_centred(
    layout: Layout, ranges_m: Mapping[int, float], near: tuple[float, float] | None = None
) -> tuple[EpochFix, list[Range]]:
    """Moves the layout's frame to the fix and solves again, so that its ellipse is measured from true north there."""

    def solve() -> tuple[EpochFix, list[Range]]:
        return layout.solve(ranges_m, [Hint(*layout.frame.local(*near)[:2], 0.0)] if near else [])

    solution = solve()[0].solution
    layout.move_to(Frame(layout.frame.ellipsoid, *layout.frame.geographic(solution.east_m, solution.north_m)))
    return solve()
