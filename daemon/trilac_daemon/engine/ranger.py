"""A ranging unit's lines: each epoch becomes a tested fix, and each range is offered to the track."""

from collections import deque
from math import hypot, sqrt
from typing import NamedTuple

from trilac_daemon.config.devices import DeviceConfig
from trilac_daemon.engine.epochs import Epochs, Reading, timed_readings
from trilac_daemon.engine.fix_report import FixReport
from trilac_daemon.engine.fixing import Fixing
from trilac_daemon.engine.integrity import RANGE_SMOOTHED, Heard, Integrity
from trilac_daemon.engine.misfit import MAX_UNIT_VARIANCE, Misfit, doubt
from trilac_daemon.engine.navigator import FRAME_REACH_M, Navigator
from trilac_daemon.engine.stations import Stations
from trilac_daemon.messages import Outbox
from trilac_drivers.observations import Ranges
from trilac_solver.ellipse import NONE
from trilac_solver.errors import NoSolutionError
from trilac_solver.geodesy.ellipsoid import Frame
from trilac_solver.ranging import mirror
from trilac_solver.ranging.epoch import EpochFix
from trilac_solver.ranging.layout import station_variance_m2
from trilac_solver.ranging.least_squares import Range, Solution
from trilac_solver.ranging.quality import hdop
from trilac_solver.ranging.station import MAX_RANGE_M
from trilac_solver.track.noise import SAMPLING_MARGIN, Cadence
from trilac_solver.track.track import GATE

GATE_MEMORY, LOST_REJECTIONS = 8, 4  # the track has lost itself when it rejects so many of so many ranges
SETTLED_SIGMAS = 5.0  # a new track is published once it is within this factor of a motionless fix
SKEW_SIGMAS = 0.02  # ranges this nearly simultaneous, at 1 m/s, gain nothing from a better velocity
MAX_STARTS = 4
BEND_SIGMAS = 0.1  # how far a circle may leave the tangent that stands for it
BLIND_SHARE = 0.2  # of the range: a lone range cannot hold a track that is more uncertain than this
MAX_HOLD_S = 2.5  # for a polled unit's second epoch, which gives the velocity that its first fix needs

Solved = tuple[EpochFix, list[Range]]


class _Held(NamedTuple):
    solved: Solved
    frame: Frame
    readings: list[Reading]
    time_s: float
    since_s: float


class Ranger:
    def __init__(
        self, device: DeviceConfig, navigator: Navigator, integrity: Integrity, stations: Stations, outbox: Outbox
    ) -> None:
        self._device, self._navigator, self._integrity, self._stations = device, navigator, integrity, stations
        self._feed = navigator.join(device, "ranges")
        self._fixing = Fixing(self._feed, navigator, integrity)
        self._report = FixReport(device, navigator, stations, outbox)
        self.epochs = Epochs(device, len(stations.remotes), self._epoch, self._lone)
        self._scale = device.scale * navigator.project.config.refraction_factor()
        self._rejected: deque[bool] = deque(maxlen=GATE_MEMORY)
        self._cadence = Cadence()
        self._misfit = Misfit(device.name, navigator.alarms)
        self._track_fixes = 0
        self._settled_m = 0.0
        self._hold_first = device.poll_interval_s > 0
        self._held: _Held | None = None

    def take(self, line: Ranges, now_s: float) -> None:
        device, stations = self._device, self._stations
        last_s = self._navigator.clock.utc_s(device, line.time_s, now_s)
        readings = {}
        for code, reading_m, time_s in timed_readings(line, device, last_s):
            if not (remote := stations.by_code(code)):
                self._report.unknown_code(code, now_s)
                continue
            stations.heard(remote, reading_m, self._fixing.sigma_m, self._integrity.speed_mps, now_s)
            reading = Reading(remote, time_s, self._scale * reading_m + remote.station.calibration_m, remote.reason)
            if line.whole_epoch:
                readings[remote] = reading
            else:
                self.epochs.add(reading, now_s)
        if line.whole_epoch:
            self._epoch(list(readings.values()), now_s)

    def tick(self, now_s: float) -> None:
        self._report.tick(now_s)
        if self._held and now_s - self._held.since_s > MAX_HOLD_S:
            self._release(None, now_s)

    def finish(self, now_s: float) -> None:
        self.epochs.close(now_s)
        self._release(None, now_s)

    def _lone(self, readings: list[Reading], now_s: float) -> None:
        fresh = [reading for reading in readings if reading.departure is None and not reading.reason]
        if fresh and self._navigator.advance(max(reading.time_s for reading in fresh)):
            self._offer(fresh, now_s)
            self._settle(None)
            self._navigator.publish(now_s)

    def _epoch(self, readings: list[Reading], now_s: float) -> None:
        navigator, usable = self._navigator, [reading for reading in readings if not reading.reason]
        self._cadence.add(now_s)
        if not readings:
            self._report.failed("no station replies", now_s, short=True)
            return
        time_s = max([reading.time_s for reading in readings])
        news = any(reading.departure is None for reading in usable)
        navigator.advance(time_s)
        solved = self._solve(usable, time_s, now_s)
        fix = solved and solved[0]
        if navigator.track:
            kept = [usable[index] for index in fix.used] if fix else usable
            rejections = self._offer(kept, now_s)
            if self._integrity.watches:
                self._check_gnss(kept, fix, time_s, now_s)
            if self._is_lost(fix, usable, rejections, time_s, now_s):
                navigator.drop()
                solved = self._solve(usable, time_s, now_s)
        if solved and not navigator.track:
            news = True
            solved = self._start(solved, usable, time_s, now_s)
        if solved and navigator.track and time_s - min([r.time_s for r in usable]) > SKEW_SIGMAS * self._fixing.sigma_m:
            solved = self._solve(usable, time_s, now_s, quietly=True) or solved  # with this epoch's own velocity
        self._release(time_s, now_s)
        if solved and self._hold_first:
            self._hold_first, self._held = False, _Held(solved, navigator.frame, readings, time_s, now_s)
        elif solved:
            self._deliver(solved, readings, time_s, now_s)
        elif navigator.held_by("gnss", now_s):
            faulty = [reading for reading in readings if reading.reason == "faulty"]
            for reading, departure in zip(faulty, self._fixing.departures(faulty), strict=True):
                self._stations.on_probation(reading.remote, departure, now_s)
        self._settle(solved and solved[0])
        if news and (self._feed.live or not navigator.holders(now_s)):
            navigator.publish(now_s)

    def _release(self, next_s: float | None, now_s: float) -> None:
        held, self._held = self._held, None
        if not held:
            return
        solved = held.solved if held.frame is self._navigator.frame else None
        if not solved or (next_s is not None and 0 < next_s - held.time_s < 2 * MAX_HOLD_S):
            usable = [reading for reading in held.readings if not reading.reason]
            solved = self._solve(usable, held.time_s, now_s, quietly=True) or solved
        if solved:
            self._deliver(solved, held.readings, held.time_s, now_s)

    def _deliver(self, solved: Solved, readings: list[Reading], time_s: float, now_s: float) -> None:
        fix = self._misfit.judged(solved[0], now_s)
        near = fix.solution.east_m, fix.solution.north_m
        lat, lon = self._navigator.frame.geographic(*near)
        usable = list(zip([reading for reading in readings if not reading.reason], solved[1], strict=True))
        spare = [(reading, self._fixing.at_epoch(reading, time_s, near)) for reading in readings if reading.reason]
        self._report.fixed(fix, usable, spare, lat, lon, time_s, now_s)
        self._fixing.remember(fix, lat, lon, time_s)
        self._weigh_doubt(fix, now_s)
        self._track_fixes += 1

    def _solve(self, usable: list[Reading], time_s: float, now_s: float, quietly: bool = False) -> Solved | None:
        navigator = self._navigator
        proven = not self._misfit.active or navigator.held_by("gnss", now_s)
        try:
            return self._fixing.solve(usable, time_s, proven, now_s)
        except NoSolutionError as error:
            if quietly:
                return None
            since_s = now_s - max(5.0, 3 * self._cadence.interval_s)
            whole = len(usable) >= sum(r.heard_s >= since_s and not r.reason for r in self._stations.remotes)
            self._report.failed(str(error), now_s, short=len(usable) < 2 or not whole)
            sideless = isinstance(error, mirror.AmbiguousError) or (self._fixing.near_line and len(usable) > 1)
            if sideless and whole and not navigator.held_by("gnss", now_s):
                navigator.drop()  # or the filter would pick a side in silence
            return None

    def _start(self, solved: Solved, usable: list[Reading], time_s: float, now_s: float) -> Solved:
        navigator, solution = self._navigator, solved[0].solution
        if hypot(solution.east_m, solution.north_m) > FRAME_REACH_M:
            before = navigator.frame
            navigator.centre(*before.geographic(solution.east_m, solution.north_m))
            if not (again := self._solve(usable, time_s, now_s, quietly=True)):
                navigator.centre(before.lat, before.lon)
            solved = again or solved
        fix, solution = solved[0], solved[0].solution
        if (fix.quality.unit_variance or 0.0) < MAX_UNIT_VARIANCE and self._integrity.follows_ranges(now_s):
            self._track_fixes = 0
            if fix.status == "suspect":
                self._misfit.assume(fix)
            self._begin_track([usable[index] for index in reversed(fix.used)], solution, time_s, now_s)
        return solved

    def _begin_track(self, readings: list[Reading], solution: Solution, time_s: float, now_s: float) -> None:
        """An unknown scale leaves the first fix too far off to linearise about: start again where the filter went."""
        navigator, east_m, north_m = self._navigator, solution.east_m, solution.north_m
        straight_m = sqrt(BEND_SIGMAS * self._fixing.sigma_m * 2 * min(reading.range_m for reading in readings))
        for _ in range(MAX_STARTS):
            self._rejected.clear()
            for reading in readings:
                reading.departure = None
            navigator.track = None  # not dropped, which would keep the scale that it has made of these ranges
            track = navigator.start(self._feed, time_s, east_m, north_m, solution.covariance)
            self._offer(readings, now_s)
            moved_m = hypot(track.filter.state[0] - east_m, track.filter.state[1] - north_m)
            if not self._feed.scale or moved_m < straight_m:
                break
            east_m, north_m = track.filter.state[:2]

    def _offer(self, readings: list[Reading], now_s: float) -> int:
        """Gives the track those that it has not had. Returns how many it rejects."""
        navigator, feed, integrity, track = self._navigator, self._feed, self._integrity, self._navigator.track
        fresh = [reading for reading in readings if reading.departure is None]
        if not (fresh and track):
            return 0
        antenna, followed = navigator.antenna(self._feed, fresh[-1].time_s), integrity.follows_ranges(now_s)
        stated_m2 = self._fixing.sigma_m**2
        if self._misfit.active and not navigator.held_by("gnss", now_s):
            stated_m2 *= min(max(self._misfit.unit_variance, 1.0), MAX_UNIT_VARIANCE)
        white_m2, rejections, shares = stated_m2 * navigator.share(feed, now_s), 0, 0.0
        near = track.filter.state[0], track.filter.state[1]
        for reading in fresh:
            remote, time_s, range_m = reading.remote, reading.time_s, reading.range_m
            station = navigator.stations[remote.index]
            station_m2 = station_variance_m2(remote.station, station, near) if remote.uncertain else 0.0
            share = remote.scatter.share
            weighting = (remote, white_m2 + station_m2, stated_m2 * (1 - share) + station_m2) if followed else None
            reading.departure = track.take_range(
                station, antenna, time_s, range_m, stated_m2 + station_m2, feed.scale, weighting
            )
            rejected = not -GATE < reading.departure < GATE
            self._rejected.append(rejected)
            rejections += rejected
            shares += share
            if not rejected:
                remote.agreed_s = now_s
                remote.scatter.add(time_s, range_m, stated_m2)
        # Biases that show in the residuals count as noise too, or the track would chase each station's in turn.
        feed.share = min(1.0, max(shares / len(fresh), SAMPLING_MARGIN * self._misfit.unit_variance))
        navigator.offered(feed, followed and rejections < len(fresh), now_s)
        return rejections

    def _check_gnss(self, kept: list[Reading], fix: EpochFix | None, time_s: float, now_s: float) -> None:
        """Only once the epoch has been tested, so that its blunders accuse nobody."""
        navigator = self._navigator
        assert navigator.track
        antenna, (east_m, north_m, *_) = navigator.antenna(self._feed, time_s), navigator.track.filter.state
        error, error_variance = self._fixing.scale()
        for reading in kept:
            remote, range_m = reading.remote, reading.range_m
            smoothed_m2 = self._fixing.sigma_m**2 * (1 - RANGE_SMOOTHED * remote.scatter.share)
            smoothed_m2 += error_variance * range_m**2
            if remote.uncertain:
                smoothed_m2 += station_variance_m2(remote.station, navigator.stations[remote.index], (east_m, north_m))
            self._integrity.compare(Heard(remote, antenna, reading.time_s, range_m * (1 + error), smoothed_m2))
        self._integrity.judge(fix, antenna, time_s, now_s)

    def _is_lost(
        self, fix: EpochFix | None, usable: list[Reading], rejections: int, time_s: float, now_s: float
    ) -> bool:
        navigator, integrity, track = self._navigator, self._integrity, self._navigator.track
        if not track or not integrity.follows_ranges(now_s):
            return False
        if integrity.watches and (
            holding := [watch for watch in integrity.watches if watch.feed in navigator.holders(now_s)]
        ):
            return fix is not None and any(watch.disagrees for watch in holding)  # it has been pulling the track
        # Ranges that check each other outrank a track that rejects two of them: the vessel has turned hard.
        if sum(self._rejected) >= LOST_REJECTIONS or (rejections > 1 and fix and fix.status == "good"):
            return True
        if fix and not fix.searched:  # it was found from the track, and agrees with it
            return False
        hint = track.hint(time_s, navigator.antenna(self._feed, time_s))
        if not fix:
            blind_m = BLIND_SHARE * min([reading.range_m for reading in usable], default=MAX_RANGE_M)
            return self._report.is_failing(now_s) and hint.radius_m / GATE > blind_m
        # The other mirror fits the ranges as well as the track does, so the gate cannot notice it.
        decisive = fix.status == "good" or (fix.mirrored and fix.status != "suspect" and not rejections)
        return decisive and not mirror.agrees(fix.solution, hint)

    def _weigh_doubt(self, fix: EpochFix, now_s: float) -> None:
        navigator = self._navigator
        if not (self._misfit.active and navigator.track) or navigator.held_by("gnss", now_s):
            navigator.doubt = NONE
        elif not fix.quality.passed or fix.alternatives:
            navigator.doubt = doubt(fix, *navigator.track.filter.state[:2])

    def _settle(self, fix: EpochFix | None) -> None:
        navigator = self._navigator
        if navigator.settled or not navigator.track:
            return
        if fix:
            self._settled_m = SETTLED_SIGMAS * self._fixing.sigma_m * hdop(fix.solution.rows)
        p = navigator.track.filter.covariance
        navigator.settled = self._track_fixes > 1 or sqrt(p[0][0] + p[1][1]) < self._settled_m
