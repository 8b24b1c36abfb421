"""A device's health, judged by the age of its data and never by an open port."""

from collections import Counter
from typing import Literal

from trilac_daemon.config.devices import DeviceConfig
from trilac_daemon.engine.alarms import Alarms
from trilac_daemon.messages import DeviceHealth
from trilac_drivers.devices.diagnosis import diagnose
from trilac_drivers.observations import Refused
from trilac_solver.track.noise import Cadence

SILENT_S = 3.5  # with the engine's tick, the alarm comes within 5 s
SILENT_INTERVALS = 3.5
SAMPLE_BYTES = 512


class Health:
    def __init__(self, device: DeviceConfig, alarms: Alarms, start_s: float) -> None:
        self._device, self._alarms, self._start_s = device, alarms, start_s
        self._good = 0
        self._refusals: Counter[str] = Counter()
        self._cadence = Cadence()
        self._silent = False
        self._unread = b""  # what has come since the last good line
        self._unread_s = start_s
        self._last_reason: str | None = None
        self.link_problem: str | None = None

    def good(self, now_s: float) -> None:
        self._good += 1
        self._unread, self._last_reason = b"", None
        self._cadence.add(now_s)
        if self._silent:
            self._silent = False
            name = self._device.name
            self._alarms.end("device-silent", name, f"{name} is sending again", now_s, at_once=True)

    def refused(self, refusal: Refused, now_s: float) -> None:
        if self._unread_s < now_s:  # in a replayed log, which is decoded before it gets here
            self.unread(refusal.line + b"\n", now_s)
        self._refusals[refusal.reason] += 1
        self._last_reason = refusal.reason

    def unread(self, data: bytes, now_s: float) -> None:
        self._unread, self._unread_s = (self._unread + data)[-SAMPLE_BYTES:], now_s

    def tick(self, now_s: float) -> None:
        if now_s - self._start_s > SILENT_S and self._cadence.overdue(now_s, SILENT_S, SILENT_INTERVALS):
            self._silent = True
            self._alarms.start("device-silent", self._device.name, f"{self._device.name}: {self._detail(now_s)}", now_s)

    def report(self, now_s: float) -> DeviceHealth:
        last_s = self._cadence.last_s
        state: Literal["ok", "waiting", "silent", "garbled"] = "waiting" if last_s is None else "ok"
        if self._silent:
            state = "garbled" if self._garbled(now_s) else "silent"
        return DeviceHealth(
            name=self._device.name,
            driver=self._device.driver,
            state=state,
            age_s=None if last_s is None else round(max(now_s - last_s, 0.0), 3),
            good=self._good,
            refused=self._refusals.total(),
            refusals=dict(self._refusals),
            detail=self._detail(now_s) if self._silent else self.link_problem,
        )

    def _garbled(self, now_s: float) -> bool:
        return bool(self._unread) and now_s - self._unread_s < SILENT_S

    def _detail(self, now_s: float) -> str:
        if self.link_problem:
            return self.link_problem
        if not self._garbled(now_s):
            return "no data; check the instrument and its cable"
        device = self._device
        fallback = f"data arrives, but no line can be read ({self._last_reason or 'no line end'})"
        baud = None if "://" in (device.url or "") else device.baud_rate
        return diagnose(self._unread, device.driver, baud) or fallback
