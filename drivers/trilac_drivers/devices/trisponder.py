"""Del Norte Trisponder: a counter, then a code and metres for each remote. A4 has blanks between, A5 commas.

There is no checksum, so the shape of a line is the only evidence that it is whole.
"""

import re

from trilac_drivers.devices.driver import Driver
from trilac_drivers.devices.lines import LineDecoder
from trilac_drivers.devices.polls import polled
from trilac_drivers.observations import Observation, Refused

MAX_REMOTES = 8
A4_SLOTS = 4
RANGE_WIDTH = 7

_COMMA, _POINT = b",."
_A4_PAIR = rb" +(\d{1,3})(?: ( *\d{1,6}\.\d| *0\b)| {7})"
_A5_PAIR = rb", *(\d{1,3}) *,( *\d{1,6}\.\d| *0\b| *(?=,)| {7})"
_A4, _A5 = (
    (re.compile(rb" *\d{1,3}((?:%b){1,%d})[ ,]*" % (pair, MAX_REMOTES)), re.compile(pair))
    for pair in (_A4_PAIR, _A5_PAIR)
)


class Trisponder(LineDecoder):
    def __init__(self, *, code_offset: int = 0, fills_slots: bool = True) -> None:
        self._code_offset = code_offset
        self._fills_slots = fills_slots
        # Not every unit pads as the layouts say, so a line is held only to what the one before it did.
        self._was_aligned = False
        self._was_filled = False

    def decode(self, line: bytes) -> Observation:
        form = _A5 if _COMMA in line else _A4
        whole = form[0].fullmatch(line)
        if whole is None:
            return Refused("not a counter and pairs of code and range", line)
        pairs = form[1].findall(line, whole.start(1))
        aligned, slots = True, []
        for code_text, text in pairs:
            has_range = _POINT in text
            aligned = aligned and not (has_range and len(text) < RANGE_WIDTH)
            if code := int(code_text):
                if code < self._code_offset:
                    return Refused("impossible station code", line)
                slots.append((str(code - self._code_offset), float(text) if has_range else 0.0))
        filled = form is _A5 or len(pairs) >= A4_SLOTS
        lost_bytes = (self._was_aligned and not aligned) or (self._was_filled and not filled)
        self._was_aligned, self._was_filled = aligned, filled and form is _A4 and self._fills_slots
        return Refused("line cut short", line) if lost_bytes else polled(slots, line)


DRIVER = Driver("trisponder", "ranges", 4800, lambda _: Trisponder())
