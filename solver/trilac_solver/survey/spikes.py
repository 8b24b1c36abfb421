"""Tells a spike in the depths from a step in the seabed: a spike comes back.

A depth that follows on from those before it is passed at once. Only one that does not is held for those after it.
"""

from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from math import hypot

WITNESSES = 5  # later depths; their median outvotes a burst of three
SHARE_OF_DEPTH = 0.02
ROUGHNESS_FACTOR = 6.0  # times the median change from ping to ping: some six sigma of the noise
REMEMBERED = 15
FORGET_S = 60.0


def _median(values: Sequence[float]) -> float:
    return sorted(values)[len(values) // 2] if values else 0.0


class SpikeTest:
    def __init__(self, least_m: float) -> None:
        self._least_m = least_m
        self._last: tuple[float, float] | None = None  # time and depth
        self._changes_m: deque[float] = deque(maxlen=REMEMBERED)

    def follows(self, time_s: float, depth_m: float) -> bool:
        """Whether it needs no witnesses."""
        before_m = self._before_m(time_s)
        return before_m is not None and abs(depth_m - before_m) <= self._tolerance_m(before_m, self._changes_m)

    def is_spike(self, time_s: float, depth_m: float, later_m: Sequence[float]) -> bool:
        """`later_m` are the next depths: `WITNESSES` of them, unless the sounder has stopped."""
        before_m = self._before_m(time_s)
        if before_m is None and len(later_m) < 3:
            return False
        sides_m = [_median(later_m)] if later_m else []
        changes_m: Sequence[float] = self._changes_m
        if before_m is not None:
            sides_m.append(before_m)
        if len(changes_m) < 3 <= len(later_m) or before_m is None:
            changes_m = [abs(second - first) for first, second in pairwise(later_m)]
            changes_m = sorted(changes_m)[:-1]
        tolerance_m = self._tolerance_m(min(sides_m), changes_m)
        return not min(sides_m) - tolerance_m <= depth_m <= max(sides_m) + tolerance_m

    def accept(self, time_s: float, depth_m: float) -> None:
        if (before_m := self._before_m(time_s)) is not None:
            self._changes_m.append(abs(depth_m - before_m))
        self._last = time_s, depth_m

    def _before_m(self, time_s: float) -> float | None:
        return self._last[1] if self._last and abs(time_s - self._last[0]) < FORGET_S else None

    def _tolerance_m(self, depth_m: float, changes_m: Sequence[float]) -> float:
        return max(hypot(self._least_m, SHARE_OF_DEPTH * depth_m), ROUGHNESS_FACTOR * _median(changes_m))
