"""Atlas DESO 25, and the many sounders that imitate it: `DA` or `DB`, `ddddd.dd`, and ` m` or `ft`."""

import re

from trilac_drivers.devices.driver import Channel, Driver
from trilac_drivers.devices.lines import IGNORED, LineDecoder
from trilac_drivers.devices.pings import MAX_DEPTH_M, ChannelChoice
from trilac_drivers.observations import Depth, Observation, Refused
from trilac_solver.units import FOOT_M

_DEPTH = re.compile(rb"\*?D([AB])(?=[ \d]{5}\.) *(\d+\.\d\d) ?(m|[fF]t) *\*?")
_SETTING = re.compile(rb"\*|\*?(?:D[GHC]|B[AB]|CS)[-+ \d.]+[ a-zA-Z/]*")  # draft, heave, echo strength, sound speed


class Deso25(LineDecoder):
    """Channel A is taken to be the high frequency."""

    def __init__(self, channel: Channel | None = None) -> None:
        self._choice = ChannelChoice(channel)
        self._sound = True  # a lone * amid noise is more noise, and no sign of life

    def decode(self, line: bytes) -> Observation:
        match = _DEPTH.fullmatch(line)
        if match is None:
            self._sound = self._sound and bool(_SETTING.fullmatch(line))
            return IGNORED if self._sound else Refused("not a DESO 25 depth", line)
        self._sound = True
        if not self._choice.takes("high" if match[1] == b"A" else "low"):
            return IGNORED
        depth_m = float(match[2]) * (1.0 if match[3] == b"m" else FOOT_M)
        return Depth(depth_m if 0 < depth_m < MAX_DEPTH_M else None)


DRIVER = Driver("deso25", "depth", 9600, lambda options: Deso25(options.channel))
