"""A GNSS receiver's epochs: each becomes a fix, and is offered to the track."""

from math import hypot

from trilac_daemon.config.devices import DeviceConfig
from trilac_daemon.engine.clock import SAME_CLOCK_S
from trilac_daemon.engine.integrity import Integrity, Watch
from trilac_daemon.engine.navigator import Feed, Navigator
from trilac_daemon.engine.pose import ellipse_fields
from trilac_daemon.messages import Outbox
from trilac_drivers.observations import GnssFix
from trilac_solver.ellipse import NONE, Covariance, plus
from trilac_solver.errors import NoSolutionError
from trilac_solver.geodesy.ellipsoid import Frame
from trilac_solver.track.noise import Cadence
from trilac_solver.track.track import GATE

# One sigma on each axis at an HDOP of 1, by GGA quality, for a receiver that sends no GST.
SIGMA_BY_QUALITY_M = {2: 0.7, 4: 0.02, 5: 0.3}
UNAIDED_SIGMA_M = 1.8
UNKNOWN_HDOP = 2.0
MIN_SIGMA_M = 0.002
LEAP_DOUBTED_S = 600.0  # then it is a correction: a receiver that starts cold learns the leap seconds late
MAX_REJECTIONS = 3  # in a row; then it is the track that is wrong


def covariance_of(fix: GnssFix, sigma_m: float | None) -> Covariance:
    if sigma_m is None and fix.covariance_m2:
        ee, en, nn = fix.covariance_m2
    else:
        sigma_m = sigma_m or SIGMA_BY_QUALITY_M.get(fix.quality or 1, UNAIDED_SIGMA_M) * (fix.hdop or UNKNOWN_HDOP)
        ee, en, nn = sigma_m**2, 0.0, sigma_m**2
    rounding_m2 = max(fix.resolution_m**2 / 12, MIN_SIGMA_M**2)
    return ee + rounding_m2, en, nn + rounding_m2


class Receiver:
    def __init__(self, device: DeviceConfig, navigator: Navigator, integrity: Integrity, outbox: Outbox) -> None:
        self._device, self._navigator, self._integrity, self._outbox = device, navigator, integrity, outbox
        self._feed = navigator.join(device, "gnss")
        self._watch = Watch(self._feed)
        integrity.watches.append(self._watch)
        self._fixes = Cadence()
        self._rejections = 0
        self._leapt_s: float | None = None
        self._frame: Frame | None = None

    def no_fix(self, reason: str, now_s: float) -> None:
        self._navigator.alarms.start("no-fix", self._device.name, f"{self._device.name}: {reason}", now_s)

    def take(self, fix: GnssFix, now_s: float) -> None:
        navigator, watch = self._navigator, self._watch
        assert navigator.geodesy
        try:
            lat, lon = navigator.geodesy.from_wgs84(fix.lat, fix.lon)
            place = navigator.geodesy.place(lat, lon)
        except NoSolutionError as error:
            self.no_fix(str(error), now_s)
            return
        navigator.alarms.end("no-fix", self._device.name, "The receiver has a fix", now_s)
        time_s = self._time_s(fix, now_s - fix.held_s)
        self._fixes.add(time_s)
        watch.add(time_s, lat, lon, now_s)
        stated = covariance_of(fix, self._device.sigma_m)
        watch.covariance, self._feed.variance_m2 = plus(NONE, stated, watch.scatter.excess), stated[0] + stated[2]
        followed, leader = self._integrity.follows(watch, now_s), self._leader(now_s)
        taken = followed and not leader and self._offer(now_s)
        navigator.offered(self._feed, taken, now_s)
        self._integrity.weigh(now_s)

        sound = not watch.disagrees and (self._stands_by(leader) if leader else taken)
        if not leader:
            self._integrity.speed_mps = self._speed_mps(fix) if sound else None
        fields = {
            **place,
            "device": self._device.name,
            "source": "gnss",
            "status": "suspect" if not sound else "good" if self._integrity.confirms(watch, now_s) else "unchecked",
            "ellipse95": ellipse_fields(stated),
            "ranges": [],
            "hdop": fix.hdop,
            "unit_variance": None,
            "external_reliability_m": None,
            "cut_deg": None,
        }
        self._outbox.post("fix", time_s, fields)
        if taken or not navigator.holders(now_s):
            navigator.publish(now_s)

    def _speed_mps(self, fix: GnssFix) -> float | None:
        track = self._navigator.track
        if fix.speed_mps is None and track and track.step_s:
            return hypot(*track.filter.state[2:4])
        return fix.speed_mps

    def _time_s(self, fix: GnssFix, now_s: float) -> float:
        navigator, clock = self._navigator, self._navigator.clock
        before_s = clock.offset_s
        if self._watch.disagrees and fix.time_s is not None:
            # A receiver that lies about its place is not allowed to set the time.
            expected_s = clock.utc_s(self._device, None, now_s)
            return fix.time_s if abs(fix.time_s - expected_s) < SAME_CLOCK_S else expected_s
        time_s = clock.utc_s(self._device, self._believed_s(fix.time_s, now_s), now_s, gnss=True)
        step_s = clock.offset_s - before_s
        if abs(step_s) > SAME_CLOCK_S and navigator.track and navigator.held_by("ranges", now_s):
            navigator.track.shift_clock(step_s)
        return time_s

    def _believed_s(self, own_s: float | None, now_s: float) -> float | None:
        """While the ranges run on unbroken, a leap in the receiver's time is doubted until it has lasted."""
        navigator, name = self._navigator, self._device.name
        usual_s = None if own_s is None else navigator.clock.instead_of_leap_s(name, own_s, now_s)
        if own_s is not None and usual_s is not None and (self._leapt_s or navigator.held_by("ranges", now_s)):
            self._leapt_s = self._leapt_s or now_s
            if now_s - self._leapt_s < LEAP_DOUBTED_S:
                text = f"The time from {name} has leapt by {own_s - usual_s:+.0f} s and is not used: it may be spoofed"
                navigator.alarms.start("time-jump", name, text, now_s)
                return usual_s
        self._leapt_s = None
        navigator.alarms.end("time-jump", name, "The receiver's time is used again", now_s)
        return own_s

    def _leader(self, now_s: float) -> Feed | None:
        """One receiver is followed, until it fails or another is clearly better.

        Receivers share their errors, so averaging gains little; and an offset between them would pass for speed.
        """
        if len(self._integrity.watches) > 1:
            for other in self._navigator.holders(now_s):
                if other.kind == "gnss" and other is not self._feed and other.variance_m2 < 2 * self._feed.variance_m2:
                    return other
        return None

    def _stands_by(self, leader: Feed) -> bool:
        """Whether this receiver agrees with the track that another is holding."""
        navigator, watch = self._navigator, self._watch
        assert navigator.track
        east_m, north_m, _ = navigator.frame.local(watch.lat, watch.lon)
        hint = navigator.track.hint(watch.time_s, navigator.antenna(self._feed, watch.time_s))
        reach_m = hypot(hint.radius_m, GATE * (self._feed.variance_m2 + leader.variance_m2) ** 0.5)
        if agrees := hypot(east_m - hint.east_m, north_m - hint.north_m) < reach_m:
            self._learn_scatter(east_m, north_m)
        return agrees

    def _offer(self, now_s: float) -> bool:
        navigator, watch, feed = self._navigator, self._watch, self._feed
        if navigator.advance(watch.time_s):
            if self._update(now_s):
                self._rejections = 0
                return True
            self._rejections += 1
            # The ranges yield only to the cross-check.
            outranked = navigator.held_by("ranges", now_s) or self._integrity.vouched(now_s)
            if not watch.disagrees and (self._rejections < MAX_REJECTIONS or outranked):
                return False
        navigator.drop()
        navigator.centre(watch.lat, watch.lon)
        navigator.start(feed, watch.time_s, 0.0, 0.0, watch.covariance)
        self._rejections = 0
        return self._update(now_s)

    def _update(self, now_s: float) -> bool:
        navigator, watch, feed = self._navigator, self._watch, self._feed
        assert navigator.track
        east_m, north_m, up_m = navigator.frame.local(watch.lat, watch.lon)
        if up_m < -navigator.frame.prime_m:  # the far side of the earth projects onto the near one
            return False
        slow = 1 - watch.scatter.share
        # Readings whose errors are slow do not say more by coming oftener than once a second.
        repetition = max(1.0, slow / (self._fixes.interval_s or 1.0))
        white = navigator.share(feed, now_s) * repetition
        antenna = navigator.antenna(self._feed, watch.time_s)
        if not navigator.track.take_position(
            self._device.name, (east_m, north_m), antenna, watch.time_s, watch.covariance, white, slow
        ):
            return False
        self._learn_scatter(east_m, north_m)
        navigator.settled = True
        return True

    def _learn_scatter(self, east_m: float, north_m: float) -> None:
        scatter = self._watch.scatter
        if self._navigator.frame is not self._frame:
            self._frame = self._navigator.frame
            scatter.interrupt()
        scatter.add(self._watch.time_s, complex(east_m, north_m), self._feed.variance_m2)
        self._feed.share = scatter.share
