"""Heading and depth sentences."""

from trilac_drivers.devices.lines import IGNORED
from trilac_drivers.devices.nmea import fields
from trilac_drivers.devices.pings import MAX_DEPTH_M
from trilac_drivers.observations import Depth, Heading, Ignored
from trilac_solver.units import FATHOM_M, FOOT_M

MAX_MAGNETIC = 30  # HDG sentences passed over after the last true heading: three seconds of a fast compass
SAME_PING_S = 0.9
SAME_PING_M = 0.2  # two roundings to a decimetre


class Compass:
    def __init__(self) -> None:
        self.variation_deg: float | None = None  # from RMC, for a compass that knows none
        self._magnetic = MAX_MAGNETIC

    def true(self, text: str) -> Heading | Ignored:
        heading_deg = _bearing(text)
        if heading_deg is None:
            return IGNORED
        self._magnetic = 0
        return Heading(heading_deg % 360)

    def magnetic(self, cells: list[str]) -> Heading | Ignored:
        heading_deg = _bearing(cells[1])
        variation_deg = fields.eastward(cells[4], cells[5]) if cells[4] else self.variation_deg
        deviation_deg = fields.eastward(cells[2], cells[3]) if cells[2] else 0.0
        self._magnetic += 1
        if heading_deg is None or variation_deg is None or deviation_deg is None or self._magnetic <= MAX_MAGNETIC:
            return IGNORED
        return Heading((heading_deg + deviation_deg + variation_deg + 360) % 360)


def _bearing(text: str) -> float | None:
    degrees = fields.optional(text)
    if degrees is not None and not 0 <= degrees <= 360:
        raise ValueError(text)
    return degrees


class Sounder:
    """Many sounders send each ping as both DBT and DPT. The first to arrive is taken, with DPT's latest draft."""

    def __init__(self) -> None:
        self.draft_m: float | None = None
        self.first_draft_m: float | None = None
        self._unpaired: tuple[str, float | None, float | None] | None = None  # kind, depth, time of receipt

    def dbt(self, cells: list[str], received_s: float | None) -> Depth | Ignored:
        readings = ((fields.optional(cells[at]), unit_m) for at, unit_m in ((3, 1.0), (1, FOOT_M), (5, FATHOM_M)))
        return self._ping("DBT", next((value * unit_m for value, unit_m in readings if value), None), received_s)

    def dpt(self, cells: list[str], received_s: float | None) -> Depth | Ignored:
        depth_m, offset_m = fields.optional(cells[1]), fields.optional(cells[2])
        self.draft_m = offset_m if offset_m and offset_m > 0 else None  # a negative one is to the keel
        self.first_draft_m = self.first_draft_m or self.draft_m
        return self._ping("DPT", depth_m, received_s)

    def _ping(self, kind: str, depth_m: float | None, received_s: float | None) -> Depth | Ignored:
        if depth_m is not None and not 0 < depth_m < MAX_DEPTH_M:
            depth_m = None
        if self._unpaired:
            last_kind, last_m, last_s = self._unpaired
            soon = received_s is None or last_s is None or received_s - last_s < SAME_PING_S
            if kind != last_kind and soon and abs((depth_m or 0) - (last_m or 0)) <= SAME_PING_M:
                self._unpaired = None
                return IGNORED
        self._unpaired = (kind, depth_m, received_s)
        return Depth(depth_m, self.draft_m)
