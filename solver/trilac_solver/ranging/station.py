"""A shore station."""

from collections.abc import Sequence
from dataclasses import dataclass

from trilac_solver.ellipse import NONE, Covariance

DEFAULT_SIGMA_M = 1.0  # of a range: the Trisponder's, by its maker
MAX_RANGE_M = 2_000_000.0  # a reading beyond it is noise


@dataclass(frozen=True, slots=True)
class Station:
    """An antenna at a known place. `lat` and `lon` are degrees on the project datum."""

    name: str
    lat: float
    lon: float
    height_m: float = 0.0
    calibration_m: float = 0.0  # range = scale × reading + calibration_m
    code: str | None = None  # what the ranging unit calls it, when that is not its name
    covariance_m2: Covariance = NONE  # of its place: east², east·north, north²


def code_key(code: str | int) -> str:
    """The form in which codes are compared: `072`, `72` and 72 are one remote, and letter case does not count."""
    text = str(code).strip().casefold()
    return (text.lstrip("0") or "0") if text.isdecimal() else text


def indices_by_code(stations: Sequence[Station]) -> dict[str, int]:
    """By the `code_key` of what a ranging unit sends. A name serves too, unless it is another station's code."""
    names = {code_key(station.name): index for index, station in enumerate(stations)}
    return names | {code_key(station.code): index for index, station in enumerate(stations) if station.code is not None}
