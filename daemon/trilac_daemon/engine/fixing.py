"""Makes one ranging unit's fix from an epoch of readings, with all that the track and GNSS can add."""

from math import hypot, sqrt
from typing import NamedTuple

from trilac_daemon.engine.epochs import Reading
from trilac_daemon.engine.integrity import Integrity
from trilac_daemon.engine.navigator import FRESH_S, Feed, Navigator
from trilac_daemon.engine.scale import TRIALS, Scale
from trilac_solver.ellipse import variance_along
from trilac_solver.errors import NoSolutionError
from trilac_solver.geodesy.ellipsoid import Vector
from trilac_solver.ranging.epoch import Epoch, EpochFix
from trilac_solver.ranging.layout import station_variance_m2
from trilac_solver.ranging.least_squares import Range
from trilac_solver.ranging.mirror import Hint, Side, line_through
from trilac_solver.ranging.quality import Criteria
from trilac_solver.ranging.station import DEFAULT_SIGMA_M
from trilac_solver.track.kalman import EAST, EAST_RATE
from trilac_solver.track.track import GATE, UNKNOWN_SPEED_MPS

MAX_SPEED_MPS = 15.0  # bounds how far the vessel can be from an old position
STEADY_S = 10.0


class _Last(NamedTuple):
    lat: float
    lon: float
    time_s: float


class Fixing:
    def __init__(self, feed: Feed, navigator: Navigator, integrity: Integrity) -> None:
        self._feed, self._navigator, self._integrity = feed, navigator, integrity
        quality = navigator.project.config.quality
        self._criteria = Criteria(quality.significance, quality.power)
        self.sigma_m = feed.device.sigma_m or DEFAULT_SIGMA_M
        self.scale = Scale(feed, navigator, self.sigma_m)
        self._last: _Last | None = None
        # Once the vessel has been on the line of its stations, continuity no longer says which side it is on.
        self.side_lost = False
        self.near_line = False
        self._stations: tuple[Vector, ...] = ()  # of the last epoch

    def at_epoch(self, reading: Reading, time_s: float, near: tuple[float, float] | None, scale_m2: float = 0) -> Range:
        """The range as it would have been at the time of the epoch, and how well that is known."""
        navigator, remote, range_m = self._navigator, reading.remote, reading.range_m
        station = navigator.stations[remote.index]
        variance_m2 = self.sigma_m * self.sigma_m
        if remote.uncertain:
            variance_m2 += station_variance_m2(remote.station, station, near)
        if self._feed.scale:
            error, error_variance = self.scale.estimate()
            range_m *= 1 + error
            variance_m2 += (error_variance + scale_m2) * range_m**2
        if age_s := time_s - reading.time_s:
            if (track := navigator.track) and near:
                x, y, z = navigator.frame.antenna(*near, self._feed.device.height_m)
                x, y, z, state = x - station[0], y - station[1], z - station[2], track.filter.state
                length_m = hypot(x, y, z) or 1e-9
                range_m += length_m - hypot(x - age_s * state[2], y - age_s * state[3], z)
                # Doubled, because the velocity has this range's own noise in it.
                variance_m2 += 2 * age_s**2 * variance_along(track.filter.block(EAST_RATE), x / length_m, y / length_m)
                variance_m2 += track.step_psd * age_s**3 / 3 * (x * x + y * y) / length_m**2
            else:
                variance_m2 += (UNKNOWN_SPEED_MPS * age_s) ** 2
        return Range(station, range_m, sqrt(variance_m2))

    def solve(self, readings: list[Reading], time_s: float, proven: bool, now_s: float) -> tuple[EpochFix, list[Range]]:
        """`proven` says that the track may bear witness against a range."""
        if not self._feed.scale or len(readings) < 2:
            return self._solve(readings, time_s, proven, now_s, 0.0)
        if self.scale.awaits_gnss:
            antenna = self._navigator.antenna(self._feed, time_s)
            for gnss in self._integrity.hints(time_s, antenna, MAX_SPEED_MPS, FRESH_S)[:1]:
                self.scale.meet_gnss(readings, gnss)
        if self.scale.needs_prior:
            fix, ranges = self._with_unknown_scale(readings, time_s, now_s)
        else:
            fix, ranges = self._solve(readings, time_s, proven, now_s, 0.0)
        if fix.status == "good" and len(fix.used) == 3 and self.scale.is_loose(readings):
            fix = fix._replace(status="unchecked")
        return fix, ranges

    def remember(self, fix: EpochFix, lat: float, lon: float, time_s: float) -> None:
        if fix.status == "suspect":
            return
        self._last = _Last(lat, lon, time_s)
        if self.side_lost and not self.near_line:
            solution = fix.solution
            self.side_lost = not fix.mirrored and self._on_line(solution.east_m, solution.north_m, solution.covariance)

    def _solve(
        self, readings: list[Reading], time_s: float, proven: bool, now_s: float, scale_m2: float
    ) -> tuple[EpochFix, list[Range]]:
        navigator, device = self._navigator, self._feed.device
        track, antenna = navigator.track, navigator.antenna(self._feed, time_s)
        followed = track is not None and self._integrity.follows_ranges(now_s)
        tracked = track.hint(time_s, antenna) if track else None
        self._stations = tuple([navigator.stations[reading.remote.index] for reading in readings])
        self.near_line = False
        if track and tracked and len(readings) > 1:
            self.near_line = self._on_line(tracked.east_m, tracked.north_m, track.filter.block(EAST))
            self.side_lost |= self.near_line
        near = (tracked.east_m, tracked.north_m) if tracked and followed else None

        def hints() -> list[Hint]:
            gnss = self._integrity.hints(time_s, antenna, MAX_SPEED_MPS)
            own = [tracked] if tracked and followed else []
            if self._last:
                east_m, north_m, _ = navigator.frame.local(self._last.lat, self._last.lon)
                own.append(Hint(east_m, north_m, MAX_SPEED_MPS * abs(time_s - self._last.time_s)))
            # A receiver that is merely nearer one mirror counts last, and never against the operator's word.
            loose = [] if device.side else [hint._replace(must_agree=False) for hint in gnss]
            return gnss + ([] if self.side_lost else own) + loose

        def witness() -> list[float]:
            return self.departures(readings) if followed and proven else []

        # A receiver that the track rejects may be pointing at the mirror.
        watches = self._integrity.watches
        contested = watches and any(not watch.feed.live and abs(time_s - watch.time_s) < 2 for watch in watches)
        start = tracked if followed and not self.side_lost and not contested else None
        side = Side(navigator.stations[0], navigator.stations[1], device.side) if device.side and readings[1:] else None
        ranges = [self.at_epoch(reading, time_s, near, scale_m2) for reading in readings]
        epoch = Epoch(navigator.frame, ranges, device.height_m, self._criteria, hints, side, start, witness)
        fix = epoch.solve()
        if not near and any(reading.remote.uncertain for reading in readings):
            near = fix.solution.east_m, fix.solution.north_m
            epoch.ranges = ranges = [self.at_epoch(reading, time_s, near, scale_m2) for reading in readings]
            fix = epoch.solve()
        if start and fix.searched and fix.status == "good" and self._one_leapt(readings, fix, now_s):
            # One wrong range can fit the mirror of the others exactly.
            fix = epoch.on_witness(fix.used) or fix._replace(status="suspect")
        return fix, ranges

    def _one_leapt(self, readings: list[Reading], fix: EpochFix, now_s: float) -> bool:
        """All agreed with the track just now, and all but one still do. No motion of the vessel does that."""
        used = [readings[index] for index in fix.used]
        steady = all(now_s - reading.remote.agreed_s < STEADY_S for reading in used)
        return steady and sum(abs(departure) > GATE for departure in self.departures(used)) == 1

    def departures(self, readings: list[Reading]) -> list[float]:
        """Of each from the track, in standard errors."""
        navigator, scale = self._navigator, self._feed.scale
        if not (readings and (track := navigator.track)):
            return []
        antenna, stations = navigator.antenna(self._feed, readings[-1].time_s), navigator.stations
        return [
            track.take_range(stations[r.remote.index], antenna, r.time_s, r.range_m, self.sigma_m**2, scale, None)
            if r.departure is None
            else r.departure
            for r in readings
        ]

    def _with_unknown_scale(self, readings: list[Reading], time_s: float, now_s: float) -> tuple[EpochFix, list[Range]]:
        for sigma in TRIALS:
            try:
                fix, ranges = self._solve(readings, time_s, False, now_s, sigma**2)
            except NoSolutionError:
                if sigma == TRIALS[-1]:
                    raise
                continue
            if fix.status != "suspect" and len(fix.used) == len(readings):
                break
        self.scale.allow(sigma, readings)
        return fix, ranges

    def _on_line(self, east_m: float, north_m: float, covariance: tuple[float, float, float]) -> bool:
        east, north, offset_m = line_through(self._stations)
        away_m = east_m * east + north_m * north - offset_m
        return away_m**2 < 9 * variance_along(covariance, east, north) + self.sigma_m**2
