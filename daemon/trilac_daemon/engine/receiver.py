"""A GNSS receiver's epochs: each becomes a fix, and is offered to the track."""

from trilac_daemon.config.devices import DeviceConfig
from trilac_daemon.engine.clock import SAME_CLOCK_S
from trilac_daemon.engine.integrity import Integrity, Watch
from trilac_daemon.engine.navigator import Navigator
from trilac_daemon.engine.pose import ellipse_fields
from trilac_daemon.messages import Outbox
from trilac_drivers.observations import GnssFix
from trilac_solver.ellipse import NONE, Covariance, plus
from trilac_solver.errors import NoSolutionError
from trilac_solver.geodesy.ellipsoid import Frame
from trilac_solver.track.noise import Cadence

# One sigma on each axis at an HDOP of 1, by GGA quality, for a receiver that sends no GST.
SIGMA_BY_QUALITY_M = {2: 0.7, 4: 0.02, 5: 0.3}
UNAIDED_SIGMA_M = 1.8
UNKNOWN_HDOP = 2.0
MIN_SIGMA_M = 0.002
MAX_REJECTIONS = 3  # in a row; then it is the track that is wrong
UNDER_WAY_MPS = 1.0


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
        self._integrity.under_way = (fix.speed_mps or 0.0) > UNDER_WAY_MPS and not watch.disagrees
        followed = self._integrity.follows(watch, now_s)
        taken = followed and self._offer(now_s)
        navigator.offered(self._feed, taken, now_s)
        self._integrity.weigh(now_s)

        sound = taken and not watch.disagrees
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

    def _time_s(self, fix: GnssFix, now_s: float) -> float:
        navigator, clock = self._navigator, self._navigator.clock
        before_s = clock.offset_s
        if self._watch.disagrees and fix.time_s is not None:
            # A receiver that lies about its place is not allowed to set the time.
            expected_s = clock.utc_s(self._device, None, now_s)
            return fix.time_s if abs(fix.time_s - expected_s) < SAME_CLOCK_S else expected_s
        time_s = clock.utc_s(self._device, fix.time_s, now_s, gnss=True)
        step_s = clock.offset_s - before_s
        if abs(step_s) > SAME_CLOCK_S and navigator.track and navigator.held_by("ranges", now_s):
            navigator.track.shift_clock(step_s)
        return time_s

    def _offer(self, now_s: float) -> bool:
        navigator, watch, feed = self._navigator, self._watch, self._feed
        if navigator.advance(watch.time_s):
            if self._update(now_s):
                self._rejections = 0
                return True
            self._rejections += 1
            holders = [other for other in navigator.holders(now_s) if other is not feed]
            # The ranges yield only to the cross-check, and a receiver only to one that is clearly better.
            outranked = any(other.kind == "ranges" or other.variance_m2 < 2 * feed.variance_m2 for other in holders)
            if not watch.disagrees and (
                self._rejections < MAX_REJECTIONS or outranked or self._integrity.vouched(now_s)
            ):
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
        if navigator.frame is not self._frame:
            self._frame = navigator.frame
            watch.scatter.interrupt()
        watch.scatter.add(watch.time_s, complex(east_m, north_m), feed.variance_m2)
        feed.share, navigator.settled = watch.scatter.share, True
        return True
