"""A constant-velocity Kalman filter in plain floats, which takes one scalar measurement at a time."""

from math import sqrt

from trilac_solver.ellipse import Covariance

EAST, NORTH, EAST_RATE, NORTH_RATE = range(4)
MOTION_STATES = 4  # any further states are constants: the scale errors of ranging units


class Filter:
    def __init__(self, time_s: float, state: list[float], variances: list[float]) -> None:
        self.time_s, self.state = time_s, state
        size = len(state)
        self.covariance = [[variances[row] * (row == column) for column in range(size)] for row in range(size)]

    def predict(self, time_s: float, psd: float) -> None:
        """x ← Fx and P ← FPFᵀ + Q, for white acceleration of density `psd` (m²/s³) on each axis."""
        dt, self.time_s = time_s - self.time_s, time_s
        state, p = self.state, self.covariance
        for axis, rate in ((EAST, EAST_RATE), (NORTH, NORTH_RATE)):
            state[axis] += dt * state[rate]
            p[axis] = [own + dt * of_rate for own, of_rate in zip(p[axis], p[rate], strict=False)]
        for row in p:
            row[EAST] += dt * row[EAST_RATE]
            row[NORTH] += dt * row[NORTH_RATE]
        self.add_noise(dt, psd)

    def add_noise(self, dt: float, psd: float) -> None:
        p, cross = self.covariance, psd * dt * dt / 2
        for axis, rate in ((EAST, EAST_RATE), (NORTH, NORTH_RATE)):
            p[axis][axis] += psd * dt * dt * dt / 3
            p[axis][rate] += cross
            p[rate][axis] += cross
            p[rate][rate] += psd * dt

    def project(
        self, east: float, north: float, age_s: float, scale: int = 0, range_m: float = 0.0
    ) -> tuple[list[float], float]:
        """PHᵀ and HPHᵀ for a measurement along (east, north), made `age_s` ago, that depends on state `scale`."""
        east_rate, north_rate = -age_s * east, -age_s * north
        link = [row[0] * east + row[1] * north + row[2] * east_rate + row[3] * north_rate for row in self.covariance]
        variance = 0.0
        if scale:
            link = [value - row[scale] * range_m for value, row in zip(link, self.covariance, strict=False)]
            variance = -link[scale] * range_m
        return link, variance + link[0] * east + link[1] * north + link[2] * east_rate + link[3] * north_rate

    def correct(self, link: list[float], innovation: float, variance: float) -> None:
        """x ← x + Kv and P ← P − KHP, where K = PHᵀ / `variance`."""
        state, constants = self.state, range(MOTION_STATES, len(link))
        scale = 1 / sqrt(variance)  # shared between both factors, so that P stays exactly symmetric
        link, innovation = [value * scale for value in link], innovation * scale
        east, north, east_rate, north_rate = link[:MOTION_STATES]
        for index, row in enumerate(self.covariance):
            own = link[index]
            state[index] += own * innovation
            row[0] -= own * east
            row[1] -= own * north
            row[2] -= own * east_rate
            row[3] -= own * north_rate
            for column in constants:
                row[column] -= own * link[column]

    def block(self, first: int) -> Covariance:
        """The covariance of the position (`EAST`) or of the velocity (`EAST_RATE`)."""
        p = self.covariance
        return p[first][first], p[first][first + 1], p[first + 1][first + 1]
