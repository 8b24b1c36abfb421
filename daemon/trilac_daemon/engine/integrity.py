"""Acts on the cross-check of ranges and GNSS: raises the alarms, and decides which source the track follows."""

from bisect import bisect_left
from collections import deque
from dataclasses import dataclass, field
from math import hypot
from typing import NamedTuple

from trilac_daemon.engine.navigator import Feed, Navigator
from trilac_daemon.engine.stations import Remote, Stations
from trilac_solver.ellipse import NONE, Covariance, plus, reaching
from trilac_solver.ranging.epoch import EpochFix
from trilac_solver.ranging.mirror import Hint
from trilac_solver.track.cross_check import CrossCheck
from trilac_solver.track.noise import Cadence, Scatter
from trilac_solver.track.track import GATE, Antenna

MAX_GAP_S = 5.0  # between the two GNSS positions that a range is compared with
SAME_INSTANT_S = 0.02
MAX_POSITIONS = MAX_WAITING = 200  # some seconds of the fastest instruments
VOUCH_S = 5.0  # a good fix speaks for the ranges this long, so one poor epoch does not hand over the track
AGREE_S = 10.0
FORGET_GNSS_S = 60.0  # a receiver with no fix disagrees with nothing
FORGET_RANGES_S = 600.0  # but losing the ranges does not soon make a spoofed receiver honest

# What smoothing is credited with removing from the variance that scatters. It removes more; the rest is allowed
# for calibration errors, which no scatter shows.
RANGE_SMOOTHED, GNSS_SMOOTHED = 0.6, 0.75


class Heard(NamedTuple):
    remote: Remote
    antenna: Antenna
    time_s: float
    range_m: float
    variance_m2: float  # after smoothing


@dataclass(slots=True, eq=False)
class Watch:
    """A receiver's last position, on the project datum, and how it stands with the ranges."""

    feed: Feed
    check: CrossCheck = field(default_factory=CrossCheck)
    scatter: Scatter = field(default_factory=Scatter)
    time_s: float = float("-inf")
    heard_s: float = float("-inf")
    lat: float = 0.0
    lon: float = 0.0
    covariance: Covariance = NONE
    disagrees: bool = False
    accusers: int = 0  # how many stations have spoken in this disagreement
    compared_s: float = float("-inf")
    confirmed_s: float = float("-inf")
    unsettled_s: float = 0.0
    offset_m: tuple[float, float] = (0.0, 0.0)  # from it to the range fix
    conflict: Covariance = NONE  # that makes an ellipse about it cover the range fix too
    lever_m2: float = 0.0  # the variance, on each axis, of the offset between the antennas
    positions: deque[tuple[float, float, float]] = field(default_factory=lambda: deque(maxlen=MAX_POSITIONS))
    waiting: deque[Heard] = field(default_factory=lambda: deque(maxlen=MAX_WAITING))  # for a later position

    def add(self, time_s: float, lat: float, lon: float, now_s: float) -> None:
        if time_s < self.time_s:
            self.positions.clear()
            self.waiting.clear()
        self.time_s, self.heard_s, self.lat, self.lon = time_s, now_s, lat, lon
        self.positions.append((time_s, lat, lon))


class Integrity:
    def __init__(self, navigator: Navigator, stations: Stations) -> None:
        self._navigator, self._stations = navigator, stations
        self.watches: list[Watch] = []
        self.speed_mps: float | None = None  # by a receiver that is believed
        self._epochs, self._good = Cadence(), Cadence()
        self._separation_s = float("-inf")

    def note_epoch(self, fix: EpochFix | None, now_s: float) -> None:
        self._epochs.add(now_s)
        if fix and fix.status == "good":
            self._good.add(now_s)

    def vouched(self, now_s: float) -> bool:
        """The ranges have lately passed their own tests, with redundancy."""
        last_s = self._good.last_s
        return last_s is not None and now_s - last_s <= max(VOUCH_S, 3 * self._epochs.interval_s)

    def follows_ranges(self, now_s: float) -> bool:
        if not self.watches:
            return True
        present = [watch for watch in self.watches if now_s - watch.heard_s < VOUCH_S]
        return not present or not all(watch.disagrees for watch in present) or self.vouched(now_s)

    def follows(self, watch: Watch, now_s: float) -> bool:
        return not watch.disagrees or not self.follows_ranges(now_s)

    def confirms(self, watch: Watch, now_s: float) -> bool:
        return now_s - watch.confirmed_s <= max(MAX_GAP_S / 2, 1.5 * self._epochs.interval_s)

    def hints(
        self, time_s: float, antenna: Antenna, max_speed_mps: float, max_age_s: float = FORGET_GNSS_S
    ) -> list[Hint]:
        hints = []
        for watch in self.watches:
            if abs(age_s := time_s - watch.time_s) < max_age_s:
                device = watch.feed.device
                reach_m = max_speed_mps * abs(age_s) + hypot(device.forward_m, device.starboard_m)
                reach_m += GATE * (watch.covariance[0] + watch.covariance[2]) ** 0.5
                east_m, north_m, _ = self._navigator.frame.local(watch.lat, watch.lon)
                hints.append(Hint(east_m + antenna.east_m, north_m + antenna.north_m, reach_m, must_agree=True))
        return hints

    def compare(self, heard: Heard) -> None:
        for watch in self.watches:
            watch.waiting.append(heard)

    def judge(self, fix: EpochFix | None, antenna: Antenna, time_s: float, now_s: float) -> None:
        """Called after each epoch of ranges, when there is a receiver."""
        for watch in self.watches:
            if not self._compare_waiting(watch):
                continue
            if fix and (place := self._as_antenna(watch, antenna, time_s)):
                watch.offset_m = fix.solution.east_m - place[0], fix.solution.north_m - place[1]
                watch.conflict = plus(reaching(*watch.offset_m), fix.solution.covariance, 3)
                self._navigator.separation_m, self._separation_s = hypot(*watch.offset_m), now_s
            lever = watch.lever_m2, 0.0, watch.lever_m2
            gnss = plus(lever, watch.covariance, 1 - GNSS_SMOOTHED * watch.scatter.share)
            kind, station = watch.check.verdict(gnss, time_s, max(VOUCH_S, 3 * self._epochs.interval_s))
            if kind == "unknown" and watch.disagrees and watch.accusers == 1:
                kind = "agree"  # a lone range proves nothing, but it can withdraw its own accusation
            if kind != "unknown":
                watch.compared_s = now_s
            if not fix and kind != "agree":
                watch.conflict = watch.check.conflict()
            if kind != "agree":
                watch.unsettled_s = now_s
            if kind == "gnss":
                self._disagree(watch, now_s)
            elif watch.disagrees:
                if now_s - watch.unsettled_s >= AGREE_S:
                    self._agree(watch, "GNSS and the ranges agree again", now_s)
            elif station:
                remote = self._stations.named(station)
                self._stations.convict(remote, "its range disagrees with GNSS and with the other stations", now_s)
                remote.accused_by_gnss = True
                watch.check.forget(station)
            elif kind != "unknown":
                watch.confirmed_s = now_s
        self.weigh(now_s)

    def weigh(self, now_s: float) -> None:
        """While GNSS is followed against the ranges, nobody knows which is right: the ellipse covers both."""
        doubted = [watch for watch in self.watches if watch.disagrees and self.follows(watch, now_s)]
        self._navigator.conflict = doubted[0].conflict if doubted else NONE

    def tick(self, now_s: float) -> None:
        if self.watches and now_s - self._separation_s > max(VOUCH_S, 3 * self._epochs.interval_s):
            self._navigator.separation_m = None
        if all(now_s - watch.heard_s > VOUCH_S for watch in self.watches):
            self.speed_mps = None
        for watch in self.watches:
            if watch.disagrees and (
                now_s - watch.heard_s > FORGET_GNSS_S or now_s - watch.compared_s > FORGET_RANGES_S
            ):
                self._agree(watch, "GNSS and the ranges can no longer be compared", now_s)
                self.weigh(now_s)

    def _compare_waiting(self, watch: Watch) -> bool:
        """A range waits for the GNSS position after it. Extrapolating would add the track's errors to the test."""
        navigator, compared = self._navigator, False
        while watch.waiting and watch.waiting[0].time_s <= watch.time_s + SAME_INSTANT_S:
            remote, antenna, time_s, range_m, variance_m2 = watch.waiting.popleft()
            if not remote.reason and (place := self._as_antenna(watch, antenna, time_s)):
                x, y, z = navigator.frame.antenna(*place, antenna.height_m)
                station = navigator.stations[remote.index]
                x, y, z = x - station[0], y - station[1], z - station[2]
                length_m, compared = hypot(x, y, z) or 1e-9, True
                miss_m = range_m - length_m
                watch.check.add(remote.station.name, time_s, miss_m, x / length_m, y / length_m, variance_m2)
        return compared

    def _as_antenna(self, watch: Watch, antenna: Antenna, time_s: float) -> tuple[float, float] | None:
        """Where GNSS puts the ranging antenna at that time. Only the separation that is shown is extrapolated."""
        navigator, positions = self._navigator, watch.positions
        after = min(bisect_left(positions, (time_s,)), len(positions) - 1)
        first, second = positions[max(after - 1, 0)], positions[after]
        east_m, north_m, _ = navigator.frame.local(second[1], second[2])
        if abs(ahead_s := time_s - second[0]) > SAME_INSTANT_S:
            if not 0 < (span_s := second[0] - first[0]) <= MAX_GAP_S or abs(ahead_s) > MAX_GAP_S:
                return None
            before = navigator.frame.local(first[1], first[2])
            east_m += (east_m - before[0]) * ahead_s / span_s
            north_m += (north_m - before[1]) * ahead_s / span_s
        own = navigator.antenna(watch.feed, time_s)
        watch.lever_m2 = own.variance_m2 + antenna.variance_m2
        return east_m - own.east_m + antenna.east_m, north_m - own.north_m + antenna.north_m

    def _disagree(self, watch: Watch, now_s: float) -> None:
        if not watch.disagrees:
            for remote in self._stations.remotes:
                if remote.accused_by_gnss:
                    self._stations.pardon(remote, now_s)
        watch.accusers = max(watch.accusers if watch.disagrees else 0, len(watch.check))
        watch.disagrees = True
        name, apart_m = watch.feed.device.name, hypot(*watch.offset_m)
        following = (
            "The ranges pass their own tests and are followed: GNSS may be spoofed"
            if self.vouched(now_s)
            else "The ranges cannot vouch for themselves, so GNSS is followed: trust neither"
        )
        apart = f"are {apart_m:.0f} m apart" if apart_m else "disagree"
        self._navigator.alarms.start("sources-disagree", name, f"{name} and the ranges {apart}. {following}", now_s)

    def _agree(self, watch: Watch, text: str, now_s: float) -> None:
        watch.disagrees = False
        self._navigator.alarms.end("sources-disagree", watch.feed.device.name, text, now_s, at_once=True)
