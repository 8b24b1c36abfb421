"""Tells the world what came of an epoch of ranges: the `fix` message, or the alarm that says why there is none."""

from collections.abc import Sequence
from typing import Any

from trilac_daemon.config.devices import DeviceConfig
from trilac_daemon.engine.epochs import Reading
from trilac_daemon.engine.navigator import Navigator
from trilac_daemon.engine.pose import ellipse_fields, rounded
from trilac_daemon.engine.stations import Stations
from trilac_daemon.messages import Outbox, Reason
from trilac_solver.errors import NoSolutionError
from trilac_solver.ranging.epoch import EpochFix
from trilac_solver.ranging.least_squares import Range
from trilac_solver.ranging.quality import MIN_CUT_DEG, Check, check_left_out, cut_deg, hdop
from trilac_solver.track.noise import Cadence

SHORT_S = 3.0  # lost replies are everyday: they raise the alarm only when they keep the unit from fixing this long
CUT_HYSTERESIS_DEG = 2.0
WEAK_EPOCHS = 3
UNKNOWN_CODE_S = 30.0
UNKNOWN_CODE_TIMES = 3  # one is a corrupted digit


def range_fields(name: str, range_m: float, check: Check, reason: Reason | None) -> dict[str, Any]:
    return {
        "station": name,
        "range_m": rounded(range_m),
        "residual_m": rounded(check.residual_m),
        "w": rounded(check.w),
        "mde_m": rounded(check.mde_m),
        "used": reason is None,
        "reason": reason,
    }


def fix_fields(fix: EpochFix, ranges: list[dict[str, Any]]) -> dict[str, Any]:
    return {
        "source": "ranges",
        "status": fix.status,
        "ellipse95": ellipse_fields(fix.solution.covariance),
        "ranges": ranges,
        "hdop": rounded(hdop(fix.solution.rows)),
        "unit_variance": rounded(fix.quality.unit_variance),
        "external_reliability_m": rounded(fix.quality.external_reliability_m),
        "cut_deg": rounded(cut_deg(fix.solution.rows)),
    }


class FixReport:
    def __init__(self, device: DeviceConfig, navigator: Navigator, stations: Stations, outbox: Outbox) -> None:
        self._device, self._navigator, self._stations, self._outbox = device, navigator, stations, outbox
        self._alarms, self._name = navigator.alarms, device.name
        self._fixes = Cadence()
        self._weak_epochs = WEAK_EPOCHS
        self._unknown_s, self._unknown_times = 0.0, 0

    def is_failing(self, now_s: float) -> bool:
        return self._fixes.overdue(now_s, SHORT_S)

    def failed(self, why: str, now_s: float, short: bool) -> None:
        if not short or self.is_failing(now_s):
            self._alarms.start("no-fix", self._name, f"{self._name}: {why}", now_s)

    def unknown_code(self, code: str, now_s: float) -> None:
        self._unknown_s, self._unknown_times = now_s, self._unknown_times + 1
        if self._unknown_times >= UNKNOWN_CODE_TIMES or self._fixes.last_s is None:
            text = f"{self._name} sends a range to {code[:20]!r}, but no station in [[stations]] has that code"
            self._alarms.start("unknown-station", self._name, text, now_s)

    def tick(self, now_s: float) -> None:
        if self._unknown_times and now_s - self._unknown_s > UNKNOWN_CODE_S:
            self._unknown_times = 0
            self._alarms.end("unknown-station", self._name, "No unknown code is being sent", now_s, at_once=True)

    def fixed(
        self,
        fix: EpochFix,
        usable: Sequence[tuple[Reading, Range]],
        spare: Sequence[tuple[Reading, Range]],
        lat: float,
        lon: float,
        time_s: float,
        now_s: float,
    ) -> None:
        assert self._navigator.geodesy
        try:
            place = self._navigator.geodesy.place(lat, lon)
        except NoSolutionError as error:
            self.failed(str(error), now_s, short=False)
            return
        checks, by_station = dict(zip(fix.used, fix.quality.checks, strict=False)), {}
        for index, (reading, measured) in enumerate([*usable, *spare]):
            remote = reading.remote
            if check := checks.get(index):
                fields = range_fields(remote.station.name, measured.range_m, check, None)
                remote.blunders.append(False)
            else:
                fields = self._left_out(fix, reading, measured, now_s)
            by_station[remote.index] = fields
        ranges = [by_station[index] for index in sorted(by_station)]
        message = {**place, "device": self._name, **fix_fields(fix, ranges)}
        self._outbox.post("fix", time_s, message)
        self._fixes.add(now_s)
        self._alarms.end("no-fix", self._name, "The ranges give a fix", now_s)
        self._watch_geometry(message["cut_deg"], now_s)

    def _left_out(self, fix: EpochFix, reading: Reading, measured: Range, now_s: float) -> dict[str, Any]:
        remote = reading.remote
        check = check_left_out(self._navigator.frame, fix.solution, measured, self._device.height_m)
        if fix.status != "suspect":
            if reading.reason == "faulty":
                self._stations.on_probation(remote, check.w or 0.0, now_s)
            elif not reading.reason:
                self._stations.blundered(remote, check.residual_m, now_s)
        return range_fields(remote.station.name, measured.range_m, check, reading.reason or "blunder")

    def _watch_geometry(self, cut: float, now_s: float) -> None:
        acute_deg = min(cut, 180 - cut)
        if acute_deg < MIN_CUT_DEG:
            self._weak_epochs += 1
            if self._weak_epochs >= WEAK_EPOCHS:
                text = f"{self._name}: the best angle of cut is {cut:.0f}°, outside 30° to 150°"
                self._alarms.start("weak-geometry", self._name, text, now_s)
        else:
            self._weak_epochs = 0
            if acute_deg > MIN_CUT_DEG + CUT_HYSTERESIS_DEG:
                self._alarms.end("weak-geometry", self._name, "The angle of cut is within limits", now_s)
