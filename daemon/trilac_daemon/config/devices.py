"""`[[devices]]`: the instruments aboard."""

from typing import Literal

from pydantic import Field

from trilac_daemon.config.section import Section


class DeviceConfig(Section):
    name: str = Field(min_length=1)
    driver: str
    url: str | None = None
    baud: int | None = Field(None, gt=0)  # default: the driver's own
    sigma_m: float | None = Field(None, gt=0)  # default: 1 m for a range; a receiver's own estimate for GNSS
    scale: float = Field(1.0, gt=0)
    estimate_scale: bool = False
    height_m: float = 0.0
    forward_m: float = 0.0
    starboard_m: float = 0.0
    draft_m: float | None = None
    latency_s: float = Field(0.0, ge=0)
    poll_interval_s: float = Field(0.0, ge=0)
    epoch_window_s: float = Field(0.5, ge=0)
    side: Literal["left", "right"] | None = None
