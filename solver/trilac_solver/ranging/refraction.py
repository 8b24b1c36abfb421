"""The slowing of microwaves by air. Source: Browne López, UNAM, section II.4, with its vapour term corrected."""

MMHG_PER_HPA = 0.750061683
REFERENCE_INDEX = 1.00032  # what most microwave ranging units assume


def saturation_mmhg(temperature_c: float) -> float:
    return float(4.58 * 10 ** (7.5 * temperature_c / (237.3 + temperature_c)))


def vapour_mmhg(dry_c: float, wet_c: float, pressure_mmhg: float) -> float:
    """The pressure of water vapour, from a psychrometer."""
    return saturation_mmhg(wet_c) - 0.00066 * (1 + 0.00115 * wet_c) * pressure_mmhg * (dry_c - wet_c)


def refractive_index(dry_c: float, pressure_mmhg: float, vapour_mmhg: float) -> float:
    """A reading is corrected by the factor (the unit's reference index) / (this index)."""
    kelvin = dry_c + 273.15
    return 1 + 1e-6 * (103.46 * pressure_mmhg / kelvin + 490814.24 * vapour_mmhg / kelvin**2)
