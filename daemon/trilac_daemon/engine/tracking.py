"""One ranging unit's dealings with the track: it starts one, offers it each range, and tells when it is lost."""

from collections import deque
from math import hypot, sqrt

from trilac_daemon.engine.epochs import Reading
from trilac_daemon.engine.fixing import Fixing
from trilac_daemon.engine.integrity import RANGE_SMOOTHED, Heard, Integrity
from trilac_daemon.engine.misfit import MAX_UNIT_VARIANCE, Misfit, doubt
from trilac_daemon.engine.navigator import Feed, Navigator
from trilac_solver.ellipse import NONE
from trilac_solver.ranging import mirror
from trilac_solver.ranging.epoch import EpochFix
from trilac_solver.ranging.layout import station_variance_m2
from trilac_solver.ranging.least_squares import Solution
from trilac_solver.ranging.quality import hdop
from trilac_solver.ranging.station import MAX_RANGE_M
from trilac_solver.track.noise import SAMPLING_MARGIN
from trilac_solver.track.track import GATE

GATE_MEMORY, LOST_REJECTIONS = 8, 4  # the track has lost itself when it rejects so many of so many ranges
SETTLED_SIGMAS = 5.0  # a new track is published once it is within this factor of a motionless fix
MAX_STARTS = 4
BEND_SIGMAS = 0.1  # how far a circle may leave the tangent that stands for it
BLIND_SHARE = 0.2  # of the range: a lone range cannot hold a track that is more uncertain than this


class Tracking:
    def __init__(self, feed: Feed, navigator: Navigator, integrity: Integrity, fixing: Fixing, misfit: Misfit) -> None:
        self._feed, self._navigator, self._integrity = feed, navigator, integrity
        self._fixing, self._misfit = fixing, misfit
        self._rejected: deque[bool] = deque(maxlen=GATE_MEMORY)
        self._fixes = 0  # since this unit started the track
        self._settled_m = 0.0

    def start(self, fix: EpochFix, usable: list[Reading], time_s: float, now_s: float) -> None:
        """Unless the fix is no basis for a track."""
        if (fix.quality.unit_variance or 0.0) < MAX_UNIT_VARIANCE and self._integrity.follows_ranges(now_s):
            self._fixes = 0
            self._integrity.note_epoch(fix, now_s)
            if fix.status == "suspect":
                self._misfit.assume(fix)
            self._begin_track([usable[index] for index in reversed(fix.used)], fix.solution, time_s, now_s)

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
            self.offer(readings, now_s)
            moved_m = hypot(track.filter.state[0] - east_m, track.filter.state[1] - north_m)
            if not self._feed.scale or moved_m < straight_m:
                break
            east_m, north_m = track.filter.state[:2]

    def offer(self, readings: list[Reading], now_s: float) -> int:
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

    def check_gnss(self, kept: list[Reading], fix: EpochFix | None, time_s: float, now_s: float) -> None:
        """Only once the epoch has been tested, so that its blunders accuse nobody."""
        navigator = self._navigator
        assert navigator.track
        antenna, (east_m, north_m, *_) = navigator.antenna(self._feed, time_s), navigator.track.filter.state
        error, error_variance = self._fixing.scale.estimate()
        for reading in kept:
            remote, range_m = reading.remote, reading.range_m
            smoothed_m2 = self._fixing.sigma_m**2 * (1 - RANGE_SMOOTHED * remote.scatter.share)
            smoothed_m2 += error_variance * range_m**2
            if remote.uncertain:
                smoothed_m2 += station_variance_m2(remote.station, navigator.stations[remote.index], (east_m, north_m))
            self._integrity.compare(Heard(remote, antenna, reading.time_s, range_m * (1 + error), smoothed_m2))
        self._integrity.judge(fix, antenna, time_s, now_s)

    def is_lost(
        self, fix: EpochFix | None, usable: list[Reading], rejections: int, failing: bool, time_s: float, now_s: float
    ) -> bool:
        """`failing` says that the unit has given no fix for some time."""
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
            return failing and hint.radius_m / GATE > blind_m
        # The other mirror fits the ranges as well as the track does, so the gate cannot notice it.
        decisive = fix.status == "good" or (fix.mirrored and fix.status != "suspect" and not rejections)
        return decisive and not mirror.agrees(fix.solution, hint)

    def note_published(self, fix: EpochFix, now_s: float) -> None:
        navigator = self._navigator
        self._fixes += 1
        if not (self._misfit.active and navigator.track) or navigator.held_by("gnss", now_s):
            navigator.doubt = NONE
        elif not fix.quality.passed or fix.alternatives:
            navigator.doubt = doubt(fix, *navigator.track.filter.state[:2])

    def settle(self, fix: EpochFix | None) -> None:
        navigator = self._navigator
        if navigator.settled or not navigator.track:
            return
        if fix:
            self._settled_m = SETTLED_SIGMAS * self._fixing.sigma_m * hdop(fix.solution.rows)
        p = navigator.track.filter.covariance
        navigator.settled = self._fixes > 1 or sqrt(p[0][0] + p[1][1]) < self._settled_m
