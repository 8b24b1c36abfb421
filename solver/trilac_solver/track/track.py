"""One unbroken track: the filter, with the measurement models, the gate and the response to manoeuvres."""

from collections.abc import Hashable, Sequence
from math import exp, hypot, log, sqrt
from typing import NamedTuple

from trilac_solver.ellipse import Covariance, inverse, plus, variance_along
from trilac_solver.geodesy.ellipsoid import Frame, Vector
from trilac_solver.ranging.mirror import Hint
from trilac_solver.track.kalman import EAST, EAST_RATE, Filter
from trilac_solver.track.noise import Pull, slow_covariance

GATE = 4.0  # standard errors
GATE_2D = 19.3  # χ² that is as rare in two dimensions
UNKNOWN_SPEED_MPS = 5.0  # one sigma on each axis, before anything is known

# Squared innovations average 1 while the model holds. The process noise rises while they exceed CALM, within a few
# readings of the start of a turn, and sinks back to the configured value after it.
CALM = 1.5
BOOST_GAIN = 0.15
MAX_BOOST = 100.0
_MAX_LOG_BOOST = log(MAX_BOOST)


class Antenna(NamedTuple):
    """Where an antenna is from the point that is tracked, and the variance on each axis of not knowing the heading."""

    east_m: float
    north_m: float
    height_m: float
    variance_m2: float


class Track:
    def __init__(
        self,
        frame: Frame,
        time_s: float,
        motion: Sequence[float],
        variance_m2: float,
        psd: float,
        scales: Sequence[tuple[float, float]] = (),
    ) -> None:
        """`motion` is east, north and their rates; `scales` are (error, variance) for each unit that estimates one."""
        variances = [variance_m2] * 2 + [UNKNOWN_SPEED_MPS**2] * 2 + [variance for _, variance in scales]
        self.filter = Filter(time_s, [*motion, *(error for error, _ in scales)], variances)
        self.frame, self._start = frame, (motion[0], motion[1])
        self._psd, self._log_boost = psd, 0.0
        self.step_s, self.step_psd = 0.0, psd  # of the last prediction
        self.measured_s, self.clock_shift_s = time_s, 0.0
        self._pulls: dict[Hashable, Pull] = {}

    def advance(self, time_s: float) -> None:
        """Earlier times leave the filter where it is: a late measurement is related to it through the velocity."""
        if time_s > self.filter.time_s:
            self.step_s, self.step_psd = time_s - self.filter.time_s, self._psd * exp(self._log_boost)
            self.filter.predict(time_s, self.step_psd)

    def shift_clock(self, step_s: float) -> None:
        self.filter.time_s += step_s
        self.measured_s += step_s
        self.clock_shift_s += step_s
        self._pulls.clear()

    def move_to(self, frame: Frame) -> None:
        self.filter.state[:4] = motion_in(frame, self.frame, self.filter.state)
        self.frame, self._start = frame, (self.filter.state[0], self.filter.state[1])

    def at(self, time_s: float, antenna: Antenna) -> tuple[float, float]:
        state, ahead_s = self.filter.state, time_s - self.filter.time_s
        return state[0] + ahead_s * state[2] + antenna.east_m, state[1] + ahead_s * state[3] + antenna.north_m

    def hint(self, time_s: float, antenna: Antenna) -> Hint:
        p = self.filter.covariance
        return Hint(*self.at(time_s, antenna), GATE * sqrt(p[0][0] + p[1][1] + 2 * antenna.variance_m2))

    def slow_covariance(self, memory_s: float) -> Covariance:
        return slow_covariance(self._pulls.values(), self.measured_s - memory_s)

    def take_range(
        self,
        station: Vector,
        antenna: Antenna,
        time_s: float,
        range_m: float,
        variance_m2: float,
        scale: int,
        weighting: tuple[Hashable, float, float] | None,
    ) -> float:
        """The range's departure from the track, in standard errors. It is used if that is within `GATE`.

        `weighting` is (source, variance to filter with, variance of the slow error); with None it is only compared.
        """
        kalman = self.filter
        state, p, age_s = kalman.state, kalman.covariance, kalman.time_s - time_s
        east_m, north_m = state[0] - age_s * state[2], state[1] - age_s * state[3]
        # A new track's uncertainty is only nominal, so it is linearised at the fix that it stands on. Otherwise
        # its first range could throw it far along a direction that only the later ones fix.
        about_east_m, about_north_m = (east_m, north_m) if self.step_s else self._start
        x, y, z = self.frame.antenna(about_east_m + antenna.east_m, about_north_m + antenna.north_m, antenna.height_m)
        x, y = x - station[0], y - station[1]
        length_m = hypot(x, y, z - station[2]) or 1e-9
        east, north = x / length_m, y / length_m
        link, model_m2 = kalman.project(east, north, age_s, scale, range_m)
        innovation_m = range_m - length_m + (range_m * state[scale] if scale else 0.0)
        model_m2 += self.step_psd * abs(age_s) ** 3 / 3 + antenna.variance_m2
        if self.step_s:
            # The circle curves away from its tangent across the track's own uncertainty. Without this term a lone
            # range would seem to tell the filter about the direction that it cannot see.
            bend_m = (north * north * p[0][0] - 2 * east * north * p[0][1] + east * east * p[1][1]) / length_m
            model_m2 += bend_m * bend_m / 2
        else:
            innovation_m -= east * (east_m - about_east_m) + north * (north_m - about_north_m)
        departure = innovation_m / sqrt(model_m2 + variance_m2)
        if weighting and -GATE < departure < GATE:
            source, white_m2, slow_m2 = weighting
            kalman.correct(link, innovation_m, model_m2 + white_m2)
            self._accepted(source, east, north, white_m2, slow_m2 + antenna.variance_m2, time_s, departure * departure)
        return departure

    def take_position(
        self,
        source: str,
        place: tuple[float, float],
        antenna: Antenna,
        time_s: float,
        covariance: Covariance,
        white: float,
        slow: float,
    ) -> bool:
        """Use a position, unless no manoeuvre could explain it. `white` and `slow` are shares of `covariance`."""
        kalman, age_s = self.filter, self.filter.time_s - time_s
        extra_m2 = self.step_psd * abs(age_s) ** 3 / 3 + antenna.variance_m2
        ee, en, nn = plus(plus(kalman.block(EAST), covariance), kalman.block(EAST_RATE), age_s * age_s)
        expected = self.at(time_s, antenna)
        miss = place[0] - expected[0], place[1] - expected[1]
        surprise = variance_along(inverse((ee + extra_m2, en, nn + extra_m2)), *miss)
        if surprise > GATE_2D:
            jolt_psd = MAX_BOOST * self._psd - self.step_psd
            reach_m2 = extra_m2 + jolt_psd * self.step_s**3 / 3
            if variance_along(inverse((ee + reach_m2, en, nn + reach_m2)), *miss) > GATE_2D:
                return False
            kalman.add_noise(self.step_s, jolt_psd)
            self.step_psd += jolt_psd

        # East, then the part of north that does not go with east: two independent measurements.
        slope = covariance[1] / covariance[0]
        axes = ((1.0, 0.0, covariance[0]), (-slope, 1.0, covariance[2] - slope * covariance[1]))
        for axis, (east, north, variance_m2) in enumerate(axes):
            expected = self.at(time_s, antenna)
            innovation_m = east * (place[0] - expected[0]) + north * (place[1] - expected[1])
            link, model_m2 = kalman.project(east, north, age_s)
            white_m2, slow_m2 = white * variance_m2, slow * variance_m2 + antenna.variance_m2
            kalman.correct(link, innovation_m, model_m2 + extra_m2 + white_m2)
            self._accepted((source, axis), east, north, white_m2, slow_m2, time_s, min(surprise, GATE_2D) / 2)
        return True

    def _accepted(
        self, source: Hashable, east: float, north: float, white_m2: float, slow_m2: float, time_s: float, square: float
    ) -> None:
        last = self._pulls.get(source)
        interval_s = time_s - last[4] if last and time_s > last[4] else 1.0
        self._pulls[source] = east, north, 1 / (white_m2 * interval_s), slow_m2, time_s
        if time_s > self.measured_s:
            self.measured_s = time_s
        boost = self._log_boost + BOOST_GAIN * (square - CALM)
        self._log_boost = 0.0 if boost < 0 else boost if boost < _MAX_LOG_BOOST else _MAX_LOG_BOOST


def motion_in(frame: Frame, old: Frame, state: Sequence[float]) -> list[float]:
    """Position and velocity, carried from one frame into another."""
    east_m, north_m, _ = frame.local(*old.geographic(state[0], state[1]))
    next_east_m, next_north_m, _ = frame.local(*old.geographic(state[0] + state[2], state[1] + state[3]))
    return [east_m, north_m, next_east_m - east_m, next_north_m - north_m]
