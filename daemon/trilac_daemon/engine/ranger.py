"""A ranging unit's lines: each epoch becomes a tested fix, and each range is offered to the track."""

from math import hypot
from typing import NamedTuple

from trilac_daemon.config.devices import DeviceConfig
from trilac_daemon.engine.epochs import Epochs, Reading, timed_readings
from trilac_daemon.engine.fix_report import FixReport
from trilac_daemon.engine.fixing import Fixing
from trilac_daemon.engine.integrity import Integrity
from trilac_daemon.engine.misfit import Misfit
from trilac_daemon.engine.navigator import FRAME_REACH_M, Navigator
from trilac_daemon.engine.stations import Stations
from trilac_daemon.engine.tracking import Tracking
from trilac_daemon.messages import Outbox
from trilac_drivers.observations import Ranges
from trilac_solver.errors import NoSolutionError
from trilac_solver.geodesy.ellipsoid import Frame
from trilac_solver.ranging import mirror
from trilac_solver.ranging.epoch import EpochFix
from trilac_solver.ranging.least_squares import Range
from trilac_solver.track.noise import Cadence

SKEW_SIGMAS = 0.02  # ranges this nearly simultaneous, at 1 m/s, gain nothing from a better velocity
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
        self._cadence = Cadence()
        self._misfit = Misfit(device.name, navigator.alarms)
        self._tracking = Tracking(self._feed, navigator, integrity, self._fixing, self._misfit)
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
            self._tracking.offer(fresh, now_s)
            self._tracking.settle(None)
            self._navigator.publish(now_s)

    def _epoch(self, readings: list[Reading], now_s: float) -> None:
        navigator, tracking = self._navigator, self._tracking
        usable = [reading for reading in readings if not reading.reason]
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
            rejections = tracking.offer(kept, now_s)
            self._integrity.note_epoch(fix, now_s)
            if self._integrity.watches:
                tracking.check_gnss(kept, fix, time_s, now_s)
            if tracking.is_lost(fix, usable, rejections, not fix and self._report.is_failing(now_s), time_s, now_s):
                navigator.drop()
                solved = self._solve(usable, time_s, now_s)
        if solved and not navigator.track:
            news = True
            solved = self._centred(solved, usable, time_s, now_s)
            tracking.start(solved[0], usable, time_s, now_s)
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
        tracking.settle(solved and solved[0])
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
        self._tracking.note_published(fix, now_s)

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

    def _centred(self, solved: Solved, usable: list[Reading], time_s: float, now_s: float) -> Solved:
        """The same fix in a frame near it, as a new track needs."""
        navigator, solution = self._navigator, solved[0].solution
        if hypot(solution.east_m, solution.north_m) <= FRAME_REACH_M:
            return solved
        before = navigator.frame
        navigator.centre(*before.geographic(solution.east_m, solution.north_m))
        if not (again := self._solve(usable, time_s, now_s, quietly=True)):
            navigator.centre(before.lat, before.lon)
        return again or solved
