"""How much of a source's error averages away, and how much does not.

A receiver that states 2 m may scatter by centimetres: the rest wanders over minutes, and no filter removes it. So
the stated variance is split into the scatter seen from one reading to the next, and a slow remainder that is
carried, unreduced, into the track's ellipse.
"""

from collections import deque
from collections.abc import Iterable

from trilac_solver.ellipse import NONE, Covariance, inverse

MEMORY = 30  # readings
SAMPLING_MARGIN = 1.5  # an estimate from so few readings is a third low one time in eight
MIN_SHARE = 0.002
MAX_SAMPLE = 9.0  # 3σ: one wild reading must not pass for noise
BURST_S = 0.02  # readings closer than this came together


class Scatter:
    """The share of the stated variance that shows in second differences. Manoeuvres can only raise it."""

    __slots__ = ("_count", "_last", "_mean", "_previous", "share")

    def __init__(self) -> None:
        self.share, self._mean, self._count = 1.0, 1.0, 1
        self._last: tuple[float, complex] | None = None
        self._previous: tuple[float, complex] | None = None

    def add(self, time_s: float, value: complex, variance: float) -> None:
        """`value` is a range, or east + north·j."""
        first, middle = self._previous, self._last
        self._previous, self._last = middle, (time_s, value)
        if first and middle and first[0] < middle[0] < time_s:
            late = (middle[0] - first[0]) / (time_s - first[0])
            miss = abs(middle[1] - first[1] - late * (value - first[1]))
            sample = miss * miss / (2 * variance * (1 - late + late * late))
            self._count += self._count < MEMORY
            self._mean += ((sample if sample < MAX_SAMPLE else MAX_SAMPLE) - self._mean) / self._count
            share = SAMPLING_MARGIN * self._mean
            self.share = 1.0 if share > 1 else share if share > MIN_SHARE else MIN_SHARE

    @property
    def excess(self) -> float:
        """By how much the stated variance is shown to be too small; at least one."""
        return max(1.0, self._mean / SAMPLING_MARGIN)

    def interrupt(self) -> None:
        self._last = self._previous = None


class Cadence:
    """The usual wait for something that comes in bursts. One outage does not lengthen it."""

    __slots__ = ("_gaps_s", "last_s")

    def __init__(self) -> None:
        self.last_s: float | None = None
        self._gaps_s: deque[float] = deque(maxlen=8)

    def add(self, time_s: float) -> None:
        if self.last_s is not None and time_s - self.last_s > BURST_S:
            self._gaps_s.append(time_s - self.last_s)
        self.last_s = time_s

    @property
    def interval_s(self) -> float:
        gaps_s = self._gaps_s
        return sorted(gaps_s)[-2] if len(gaps_s) > 1 else sum(gaps_s)

    def overdue(self, now_s: float, least_s: float, intervals: float = 2.5) -> bool:
        if self.last_s is None:
            return True
        waited_s = now_s - self.last_s
        return waited_s > least_s and waited_s > intervals * self.interval_s


# Direction east and north; weight a second in the filter; variance of the slow error; time.
Pull = tuple[float, float, float, float, float]


def slow_covariance(pulls: Iterable[Pull], since_s: float) -> Covariance:
    """What slow errors do to a position that settles where the pulls balance: N⁻¹ (Σ w²σ² uuᵀ) N⁻¹."""
    ee = en = nn = slow_ee = slow_en = slow_nn = 0.0
    for east, north, weight, slow_m2, time_s in pulls:
        if time_s >= since_s:
            a, b, c, factor = weight * east * east, weight * east * north, weight * north * north, weight * slow_m2
            ee, en, nn = ee + a, en + b, nn + c
            slow_ee, slow_en, slow_nn = slow_ee + factor * a, slow_en + factor * b, slow_nn + factor * c
    if slow_ee + slow_nn == 0:
        return NONE
    nudge = 1e-6 * (ee + nn)  # a lone range leaves N singular; its error then lies along it
    a, b, c = inverse((ee + nudge, en, nn + nudge))
    return (
        a * a * slow_ee + 2 * a * b * slow_en + b * b * slow_nn,
        a * b * slow_ee + (a * c + b * b) * slow_en + b * c * slow_nn,
        b * b * slow_ee + 2 * b * c * slow_en + c * c * slow_nn,
    )
