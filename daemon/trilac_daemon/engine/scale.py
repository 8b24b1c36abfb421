"""The scale error of a unit with `estimate_scale`. The track estimates it; this gives the track somewhere to start."""

from collections.abc import Sequence
from math import dist, sqrt

from trilac_daemon.engine.epochs import Reading
from trilac_daemon.engine.navigator import Feed, Navigator
from trilac_solver.ranging.mirror import Hint
from trilac_solver.track.kalman import MOTION_STATES
from trilac_solver.track.track import GATE

TRIALS = (0.0, 0.001, 0.01, 0.05)  # one sigma; the first that lets the ranges agree sets the prior
PRIOR_SIGMAS = 10.0  # and the prior allows at least this many range sigmas over the mean range
MAX_SIGMA = 0.15


class Scale:
    def __init__(self, feed: Feed, navigator: Navigator, sigma_m: float) -> None:
        self._feed, self._navigator, self._sigma_m = feed, navigator, sigma_m
        self.awaits_gnss = bool(feed.scale)

    @property
    def needs_prior(self) -> bool:
        return bool(self._feed.scale) and not self._navigator.scales[self._feed.scale - MOTION_STATES]

    def estimate(self) -> tuple[float, float]:
        """The error, and its variance."""
        index, navigator = self._feed.scale, self._navigator
        if not index or not (known := navigator.scales[index - MOTION_STATES]):
            return 0.0, 0.0
        kalman = navigator.track and navigator.track.filter
        return (kalman.state[index], kalman.covariance[index][index]) if kalman else known

    def is_loose(self, readings: Sequence[Reading]) -> bool:
        """Whether it is still so uncertain that it takes up one range, as a third unknown would."""
        return sqrt(self.estimate()[1]) * _mean_m(readings) > GATE * self._sigma_m

    def allow(self, trial_sigma: float, readings: Sequence[Reading]) -> None:
        self._assume(0.0, max(3 * trial_sigma, PRIOR_SIGMAS * self._sigma_m / _mean_m(readings)))

    def meet_gnss(self, readings: Sequence[Reading], gnss: Hint) -> None:
        """Two ranges fit any scale, and three fit two. So the first GNSS position that one scale explains sets it.

        Only the first: after that a receiver that departs from the ranges is the one in doubt.
        """
        self.awaits_gnss, navigator = False, self._navigator
        antenna = navigator.frame.antenna(gnss.east_m, gnss.north_m, self._feed.device.height_m)
        pairs = [(r.range_m, dist(antenna, navigator.stations[r.remote.index])) for r in readings]
        factor = sum(range_m * true_m for range_m, true_m in pairs) / sum(range_m**2 for range_m, _ in pairs)
        reach_m, mean_m = gnss.radius_m + GATE * self._sigma_m, _mean_m(readings)
        explained = all(abs(factor * range_m - true_m) < reach_m for range_m, true_m in pairs)
        if explained and abs(factor - 1) < MAX_SIGMA and abs(factor - 1 - self.estimate()[0]) * mean_m > reach_m:
            navigator.drop()
            self._assume(factor - 1, reach_m / mean_m)

    def _assume(self, error: float, sigma: float) -> None:
        navigator, index, variance = self._navigator, self._feed.scale, min(sigma, MAX_SIGMA) ** 2
        navigator.scales[index - MOTION_STATES] = (error, variance)
        if navigator.track:
            navigator.track.filter.covariance[index][index] = variance


def _mean_m(readings: Sequence[Reading]) -> float:
    return sum(reading.range_m for reading in readings) / len(readings)
