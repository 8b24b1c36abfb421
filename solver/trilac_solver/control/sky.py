"""Where the Sun and Polaris are, from ERFA (the IAU's standard routines). It needs no file and no network."""

import warnings
from datetime import UTC, datetime
from math import cos, degrees, radians
from typing import NamedTuple

import erfa

from trilac_solver.units import DAY_S

SUN_RADIUS_DEG = 959.63 / 3600  # at one astronomical unit
SUN_PARALLAX_DEG = 8.794 / 3600
DIURNAL_DEG = 0.320 / 3600  # the speed of the equator over that of light
_MAS = radians(1 / 3.6e6)
# Hipparcos, at J2000: right ascension, declination, and their yearly rates.
_POLARIS_DEC = radians(89.26410949)
_POLARIS = radians(2.53030100 * 15), _POLARIS_DEC, 44.22 * _MAS / cos(_POLARIS_DEC), -11.74 * _MAS


class Body(NamedTuple):
    """An apparent place, seen from the centre of the Earth."""

    gha_deg: float  # Greenwich hour angle, westward
    declination_deg: float
    radius_deg: float = 0.0
    parallax_deg: float = 0.0
    diurnal_deg: float = 0.0  # the aberration, for an observer on the equator, that is still to be applied


def sun(time: datetime, dut1_s: float = 0.0) -> Body:
    """`dut1_s` is UT1 − UTC."""
    terrestrial = _terrestrial(time)
    astrom, _ = erfa.apci13(*terrestrial)
    apparent = erfa.ab(-astrom["eh"], astrom["v"], astrom["em"], astrom["bm1"])
    ascension, declination = erfa.c2s(astrom["bpn"] @ apparent)
    distance_au = float(astrom["em"])
    gha_deg = _hour_angle_deg(time, dut1_s, ascension)
    return Body(
        gha_deg, degrees(declination), SUN_RADIUS_DEG / distance_au, SUN_PARALLAX_DEG / distance_au, DIURNAL_DEG
    )


def polaris(time: datetime, dut1_s: float = 0.0) -> Body:
    ascension, declination, _ = erfa.atci13(*_POLARIS, 0.0, 0.0, *_terrestrial(time))
    return Body(_hour_angle_deg(time, dut1_s, ascension), degrees(declination), diurnal_deg=DIURNAL_DEG)


def aries_deg(time: datetime, dut1_s: float = 0.0) -> float:
    """The Greenwich hour angle of Aries, which is apparent sidereal time there."""
    return degrees(erfa.gst06a(*_julian(time, dut1_s), *_terrestrial(time)))


def _julian(time: datetime, added_s: float) -> tuple[float, float]:
    return 2440587.5, (time.timestamp() + added_s) / DAY_S


def _terrestrial(time: datetime) -> tuple[float, float]:
    day = time.astimezone(UTC)
    # ERFA warns of years beyond its table of leap seconds. A missed one moves the Sun by 0.04″.
    with warnings.catch_warnings(action="ignore", category=erfa.ErfaWarning):
        return _julian(time, 32.184 + erfa.dat(day.year, day.month, day.day, 0.0))


def _hour_angle_deg(time: datetime, dut1_s: float, ascension: float) -> float:
    return degrees(erfa.era00(*_julian(time, dut1_s)) - ascension) % 360
