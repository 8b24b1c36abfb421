"""Qorvo DWM1001 UWB tag, `lec` output: `DIST,n`, then `ANi,id,x,y,z,range` for each anchor, then perhaps `POS`."""

import re

from trilac_drivers.devices.driver import Driver
from trilac_drivers.devices.lines import IGNORED, LineDecoder
from trilac_drivers.devices.polls import polled
from trilac_drivers.observations import Observation, Refused

_PROMPT = b"dwm>"
_ANCHOR = re.compile(rb",AN\d{1,2},([0-9A-Fa-f]{4})(?:,-?\d+\.\d+){3},(-?\d{1,4}\.\d{2,3})")
_LINE = re.compile(rb"DIST,(\d{1,2})(?:%b)*(?:,POS(?:,[-\w.]+){4})?" % _ANCHOR.pattern)


class Dwm1001(LineDecoder):
    def decode(self, line: bytes) -> Observation:
        text = line.strip().removeprefix(_PROMPT).strip()
        if text in (b"", b"lec"):
            return IGNORED
        whole = _LINE.fullmatch(text)
        anchors = _ANCHOR.findall(text)
        if whole is None or int(whole[1]) != len(anchors):
            return Refused("not a whole DIST line", line)
        return polled([(code.decode().upper(), float(range_m)) for code, range_m in anchors], line)


DRIVER = Driver("dwm1001", "ranges", 115200, lambda _: Dwm1001(), wake_up=(b"\r\r", b"lec\r"))
