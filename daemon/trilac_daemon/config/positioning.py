"""`[track]`, `[quality]` and `[weather]`: how positions are estimated and tested."""

from typing import Self

from pydantic import Field, model_validator

from trilac_daemon.config.section import Section
from trilac_solver.ranging import refraction


class TrackConfig(Section):
    acceleration_psd: float = Field(0.05, gt=0)
    predict_for_s: float = Field(10.0, ge=0, le=600)


class QualityConfig(Section):
    significance: float = Field(0.001, gt=0, le=0.2)
    power: float = Field(0.8, ge=0.5, lt=1)


class WeatherConfig(Section):
    temperature_c: float = Field(ge=-60, le=60)
    pressure_hpa: float = Field(ge=500, le=1100)
    wet_bulb_c: float | None = Field(None, ge=-60, le=60)
    humidity_percent: float | None = Field(None, ge=0, le=100)
    reference_index: float = Field(refraction.REFERENCE_INDEX, ge=1, le=1.001)

    @model_validator(mode="after")
    def _one_humidity(self) -> Self:
        if (self.wet_bulb_c is None) == (self.humidity_percent is None):
            raise ValueError("microwaves are slowed most by water vapour; give one of wet_bulb_c and humidity_percent")
        if self.wet_bulb_c is not None and self.wet_bulb_c > self.temperature_c:
            raise ValueError("a wet bulb is never warmer than the air; wet_bulb_c and temperature_c may be swapped")
        return self

    def range_factor(self) -> float:
        """What a microwave unit's reading is multiplied by."""
        pressure_mmhg = self.pressure_hpa * refraction.MMHG_PER_HPA
        if self.wet_bulb_c is not None:
            vapour_mmhg = refraction.vapour_mmhg(self.temperature_c, self.wet_bulb_c, pressure_mmhg)
        else:
            vapour_mmhg = refraction.saturation_mmhg(self.temperature_c) * (self.humidity_percent or 0.0) / 100
        return self.reference_index / refraction.refractive_index(self.temperature_c, pressure_mmhg, vapour_mmhg)
