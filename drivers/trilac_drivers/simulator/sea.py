"""The made-up seabed and tide. Both are exact functions, so a survey of them can be marked."""

import math

# East, north, radius, and metres deeper: two banks, a coral knoll and two pockmarks.
_FEATURES = (
    (-95, -205, 50, -5.5),
    (150, 60, 120, -4.0),
    (-60, 150, 45, -3.0),
    (-20, -95, 28, 2.2),
    (210, -130, 35, 1.8),
)
_TIDES = ((0.18, 12.4206 * 3600), (0.22, 23.9345 * 3600))  # M2 and K1: amplitude in metres, period in seconds


def depth_m(east_m: float, north_m: float) -> float:
    """Below chart datum, from the middle of the survey: a slope, a winding channel, sand waves, banks and hollows."""
    slope_m = 8 * math.tanh((0.6 * north_m - 0.8 * east_m) / 900)
    channel_m = 4.5 * math.exp(-(((east_m + 110 - 0.35 * north_m - 45 * math.sin(north_m / 95)) / 48) ** 2))
    waves_m = 0.3 * math.sin((east_m + 0.4 * north_m) / 15 + math.sin(north_m / 70))
    features_m = sum(
        height_m * math.exp(-((east_m - east) ** 2 + (north_m - north) ** 2) / radius_m**2)
        for east, north, radius_m, height_m in _FEATURES
    )
    return 28 + slope_m + channel_m + waves_m + features_m


def tide_m(time_s: float) -> float:
    """Water level above chart datum, at a POSIX time."""
    return sum(amplitude_m * (1 + math.sin(math.tau * time_s / period_s)) for amplitude_m, period_s in _TIDES)
