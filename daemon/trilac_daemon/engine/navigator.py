"""Keeps the track: starts it, ends it, moves its frame along, and reports it."""

from collections.abc import Callable
from math import hypot
from typing import Literal

from trilac_daemon.config.devices import DeviceConfig
from trilac_daemon.config.project import Project
from trilac_daemon.engine.alarms import Alarms
from trilac_daemon.engine.clock import Clock
from trilac_daemon.engine.heading import Headings
from trilac_daemon.engine.pose import Circumstances, course_deg, swung
from trilac_daemon.messages import Source
from trilac_solver.ellipse import NONE, Covariance, plus
from trilac_solver.geodesy.ellipsoid import Frame, Vector
from trilac_solver.track.kalman import MOTION_STATES
from trilac_solver.track.noise import Cadence
from trilac_solver.track.smoother import Step
from trilac_solver.track.track import Antenna, Track

FRAME_REACH_M = 1000.0  # the frame's north is then within 0.05° of true north, up to 80° of latitude
MAX_GAP_S = 30.0  # and four of its own intervals: after that, starting afresh is safer than linearising
MAX_LATE_S = 5.0  # an observation older than this means that the time scale has stepped
FRESH_S = 1.5
NEW_TRACK_SPREAD = 100.0  # times the first fix's variance: that fix is only a place to linearise about

Kind = Literal["ranges", "gnss"]


class Feed:
    """One device's part in the track."""

    def __init__(self, device: DeviceConfig, kind: Kind) -> None:
        self.device, self.kind = device, kind
        self.taken = Cadence()
        self.live = False  # the track took its last offer
        self.share = 1.0  # of its stated variance that it should be filtered with
        self.variance_m2 = 0.0  # of a receiver's last position
        self.centred = Antenna(0.0, 0.0, device.height_m, 0.0)  # when it is the antenna that is tracked
        self.scale = 0  # the index of its scale error in the filter's state, if it has one


class Navigator:
    def __init__(
        self, project: Project, clock: Clock, alarms: Alarms, report: Callable[[Step, Circumstances], None]
    ) -> None:
        self.project, self.clock, self.alarms, self._report = project, clock, alarms, report
        self.geodesy = project.geodesy
        self.headings = Headings()
        self.feeds: list[Feed] = []
        self.track: Track | None = None
        self.settled = False
        self.frame: Frame
        self.stations: list[Vector] = []
        self.scales: list[tuple[float, float] | None] = []  # error and variance, kept from one track to the next
        self.doubt: Covariance = NONE  # added to the ellipse while the ranges contradict each other
        self.conflict: Covariance = NONE  # added while GNSS is followed against the ranges
        self.separation_m: float | None = None
        self._taken = Cadence()
        self._tracked: Feed | None = None
        self._lost = False
        if project.stations:
            self.centre(project.stations[0].lat, project.stations[0].lon)

    def join(self, device: DeviceConfig, kind: Kind) -> Feed:
        feed = Feed(device, kind)
        if kind == "ranges" and device.estimate_scale:
            feed.scale = MOTION_STATES + len(self.scales)
            self.scales.append(None)
        self.feeds.append(feed)
        return feed

    def centre(self, lat: float, lon: float) -> None:
        assert self.geodesy
        self.frame = Frame(self.geodesy.ellipsoid, lat, lon)
        self.stations = [self.frame.local(s.lat, s.lon, s.height_m) for s in self.project.stations]
        if self.track:
            self.track.move_to(self.frame)

    def advance(self, time_s: float) -> Track | None:
        """The track at the time of a new observation, unless too much time has gone by."""
        if not (track := self.track):
            return None
        gap_s = time_s - track.measured_s
        if gap_s < -MAX_LATE_S or (gap_s > MAX_GAP_S and gap_s > 4 * self._taken.interval_s):
            self.drop()
            return None
        track.advance(time_s)
        east_m, north_m = track.filter.state[:2]
        if hypot(east_m, north_m) > FRAME_REACH_M:
            self.centre(*self.frame.geographic(east_m, north_m))
        return track

    def antenna(self, feed: Feed, time_s: float) -> Antenna:
        """The filter follows the antenna that started it, so a vessel with one antenna needs no heading to run."""
        if feed is self._tracked or not (self.track and self._tracked):
            return feed.centred
        device, tracked = feed.device, self._tracked.device
        lever_m = device.forward_m - tracked.forward_m, device.starboard_m - tracked.starboard_m
        if lever_m == (0, 0):
            return feed.centred
        course = course_deg(self.track.filter.state, self.track.filter.covariance)
        east_m, north_m, variance_m2 = swung(lever_m, self.headings.at(time_s), course)
        return Antenna(east_m, north_m, device.height_m, variance_m2)

    def start(self, feed: Feed, time_s: float, east_m: float, north_m: float, covariance: Covariance) -> Track:
        self.drop()
        variance_m2 = NEW_TRACK_SPREAD * (covariance[0] + covariance[2])
        # A unit that has not spoken yet gets its prior when it does.
        scales = [scale or (0.0, 1e-18) for scale in self.scales]
        psd = self.project.config.track.acceleration_psd
        self.track = Track(self.frame, time_s, (east_m, north_m, 0.0, 0.0), variance_m2, psd, scales)
        self._tracked = feed
        return self.track

    def drop(self) -> None:
        if self.track:
            kalman = self.track.filter
            self.scales = [
                known and (kalman.state[index], kalman.covariance[index][index])
                for index, known in enumerate(self.scales, MOTION_STATES)
            ]
        self.track, self.settled, self.doubt = None, False, NONE
        for feed in self.feeds:
            feed.live = False

    def offered(self, feed: Feed, taken: bool, now_s: float) -> None:
        feed.live = taken
        if taken:
            feed.taken.add(now_s)
            self._taken.add(now_s)

    def holders(self, now_s: float) -> list[Feed]:
        """The devices that the track is following now."""
        return [feed for feed in self.feeds if feed.live and not feed.taken.overdue(now_s, FRESH_S)]

    def held_by(self, kind: Kind, now_s: float) -> bool:
        return any(feed.kind == kind for feed in self.holders(now_s))

    def share(self, feed: Feed, now_s: float) -> float:
        """One share for all, so that sources are weighed against each other as their sigmas say."""
        if len(self.feeds) == 1:
            return feed.share
        return max([feed.share, *(other.share for other in self.holders(now_s))])

    def publish(self, now_s: float) -> None:
        if not (track := self.track):
            return
        kinds = {feed.kind for feed in self.holders(now_s)}
        source: Source = "ranges+gnss" if len(kinds) == 2 else kinds.pop() if kinds else "predicted"
        kalman = track.filter
        if source == "predicted":
            if not self.settled or kalman.time_s - track.measured_s > self.project.config.track.predict_for_s:
                return
        elif self._lost and self.settled:
            self._lost = False
            self.alarms.end("no-position", None, "The position is back", now_s, at_once=True)
        slow = track.slow_covariance(MAX_LATE_S + 3 * self._taken.interval_s)
        if self.doubt is not NONE or self.conflict is not NONE:
            slow = plus(plus(slow, self.doubt), self.conflict)
        assert self._tracked
        time_s, lever_m = kalman.time_s, (self._tracked.device.forward_m, self._tracked.device.starboard_m)
        self._report(
            Step(track, self.frame, time_s - track.clock_shift_s, track.step_psd, kalman.state, kalman.covariance),
            Circumstances(time_s, source, self.headings.at(time_s), lever_m, slow, self.separation_m, self.settled),
        )

    def tick(self, now_s: float) -> None:
        """With no data the track is predicted, for a limited time."""
        last_s = self._taken.last_s
        if last_s is None or not self._taken.overdue(now_s, FRESH_S):
            return
        if now_s - last_s > self.project.config.track.predict_for_s:
            self._lost = True
            self.alarms.start("no-position", None, "No position: nothing usable from the ranges or from GNSS", now_s)
        elif (track := self.track) and self.settled:
            time_s = track.measured_s + now_s - last_s
            if time_s > track.filter.time_s + FRESH_S / 3 and self.advance(time_s):
                for feed in self.feeds:
                    feed.live = False
                self.publish(now_s)
