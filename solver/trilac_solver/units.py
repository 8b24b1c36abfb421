"""Other units, in SI."""

FOOT_M = 0.3048
FATHOM_M = 1.8288
MILE_M = 1852.0  # nautical
KNOT_MPS = MILE_M / 3600
DAY_S = 86_400

LENGTHS_M = {
    "m": 1.0,
    "dm": 0.1,
    "cm": 0.01,
    "mm": 0.001,
    "km": 1000.0,
    "ft": FOOT_M,
    "us-ft": 1200 / 3937,
    "yd": 0.9144,
    "fathom": FATHOM_M,
    "nmi": MILE_M,
}
