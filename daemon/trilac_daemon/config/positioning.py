"""`[track]` and `[quality]`: how positions are estimated and tested."""

from pydantic import Field

from trilac_daemon.config.section import Section


class TrackConfig(Section):
    acceleration_psd: float = Field(0.05, gt=0)
    predict_for_s: float = Field(10.0, ge=0)


class QualityConfig(Section):
    significance: float = Field(0.001, gt=0, le=0.2)
    power: float = Field(0.8, ge=0.5, lt=1)
