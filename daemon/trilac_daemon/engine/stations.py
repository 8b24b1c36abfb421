"""Which stations are in use: the operator's choice, and the ones found frozen or faulty."""

from collections import deque
from dataclasses import dataclass, field
from math import copysign
from typing import Literal

from trilac_daemon.engine.alarms import Alarms
from trilac_solver.errors import InputError
from trilac_solver.ranging.station import Station, code_key
from trilac_solver.track.noise import Scatter

Reason = Literal["blunder", "frozen", "faulty", "disabled"]

HISTORY = 10  # epochs; a station that is a blunder in half of them is faulty
RECOVERY_EPOCHS = 10  # and seconds: a faulty station must agree for both before it is used again
RECOVERY_SIGMAS = 1.5  # on average
MIN_REPEATS = 3  # of a range that was changing fast
STILL_REPEATS = 7  # of one that was only scattering: a Trisponder's does that by chance once in years


@dataclass(slots=True, eq=False)
class Remote:
    """A station, and how it has behaved."""

    index: int
    station: Station
    uncertain: bool  # its place has a stated uncertainty
    disabled: bool = False
    faulty: bool = False
    frozen: bool = False
    accused_by_gnss: bool = False
    scatter: Scatter = field(default_factory=Scatter)
    heard_s: float = float("-inf")
    reading_m: float | None = None
    repeats: int = 0
    step_m: float = 0.0  # the usual change between readings, before any repeats; a blunder hardly raises it
    trend_m: float = 0.0  # the same, with its sign
    blunders: deque[bool] = field(default_factory=lambda: deque(maxlen=HISTORY))
    departure: float = 0.0  # smoothed, while faulty
    sound_epochs: int = 0
    sound_since_s: float = 0.0

    @property
    def reason(self) -> Reason | None:
        return "disabled" if self.disabled else "frozen" if self.frozen else "faulty" if self.faulty else None


def _stopped_dead(remote: Remote, sigma_m: float) -> bool:
    return remote.repeats >= MIN_REPEATS and remote.repeats * abs(remote.trend_m) > 6 * sigma_m


class Stations:
    def __init__(self, stations: tuple[Station, ...], alarms: Alarms, disabled: list[str]) -> None:
        self._alarms = alarms
        self.remotes = [Remote(i, s, any(s.covariance_m2), s.name in disabled) for i, s in enumerate(stations)]
        self._by_code = {code_key(remote.station.name): remote for remote in self.remotes}
        self._by_code |= {code_key(r.station.code): r for r in self.remotes if r.station.code is not None}
        self._by_name = {remote.station.name: remote for remote in self.remotes}
        self._as_sent = {name: self._by_code[code_key(name)] for name in self._by_name} | self._by_code

    def by_code(self, code: str) -> Remote | None:
        return self._as_sent.get(code) or self._by_code.get(code_key(code))

    def named(self, name: str) -> Remote:
        if name not in self._by_name:
            raise InputError(f"there is no station named {name!r}; the stations are {', '.join(self._by_name)}")
        return self._by_name[name]

    def disabled(self) -> list[str]:
        return [remote.station.name for remote in self.remotes if remote.disabled]

    def enable(self, name: str, enabled: bool, now_s: float) -> None:
        """Putting a station back also gives it a fresh start."""
        remote = self.named(name)
        remote.disabled = not enabled
        if enabled:
            self.pardon(remote, now_s)

    def heard(self, remote: Remote, reading_m: float, sigma_m: float, under_way: bool, now_s: float) -> None:
        """A range is frozen when it stops changing, as it used to, while the vessel moves on."""
        last_m, remote.reading_m, remote.heard_s = remote.reading_m, reading_m, now_s
        if reading_m != last_m:
            if last_m is not None and not remote.frozen:
                change_m, limit_m = (reading_m - last_m) / (remote.repeats + 1), 2 * (remote.step_m + sigma_m)
                if abs(change_m) > limit_m:
                    change_m = copysign(limit_m, change_m)
                remote.step_m += (abs(change_m) - remote.step_m) / 3
                remote.trend_m += (change_m - remote.trend_m) / 3
            remote.repeats = 0
            if remote.frozen:
                remote.frozen = False
                self._clear(remote, now_s)
            return
        remote.repeats += 1
        if not remote.frozen and (_stopped_dead(remote, sigma_m) or self._gone_still(remote, sigma_m, under_way)):
            remote.frozen = True
            self._raise(remote, f"its range is frozen at {reading_m:.1f} m", now_s)

    def _gone_still(self, remote: Remote, sigma_m: float, under_way: bool) -> bool:
        needed_m = 3 * sigma_m
        if remote.repeats < STILL_REPEATS or remote.repeats * remote.step_m < needed_m:
            return False
        moving = (r.frozen or (not r.repeats and remote.repeats * r.step_m > needed_m) for r in self.remotes)
        return under_way or any(moving)

    def blundered(self, remote: Remote, residual_m: float, now_s: float) -> None:
        remote.blunders.append(True)
        if sum(remote.blunders) >= HISTORY / 2:
            self.convict(remote, f"its range is {residual_m:+.1f} m from what the others give", now_s)

    def convict(self, remote: Remote, why: str, now_s: float) -> None:
        remote.faulty, remote.departure, remote.sound_epochs = True, 2 * RECOVERY_SIGMAS, 0
        self._raise(remote, f"{why}. It may have moved, or need calibration", now_s)

    def on_probation(self, remote: Remote, departure: float, now_s: float) -> None:
        """`departure` is that of a faulty station's range from the others' position, in standard errors."""
        remote.departure += (min(abs(departure), 4 * RECOVERY_SIGMAS) - remote.departure) / 5
        if remote.departure > RECOVERY_SIGMAS:
            remote.sound_epochs, remote.sound_since_s = 0, now_s
            return
        remote.sound_epochs += 1
        if min(remote.sound_epochs, now_s - remote.sound_since_s) >= RECOVERY_EPOCHS:
            self.pardon(remote, now_s)

    def pardon(self, remote: Remote, now_s: float) -> None:
        remote.faulty = remote.accused_by_gnss = False
        remote.blunders.clear()
        self._clear(remote, now_s)

    def tick(self, now_s: float) -> None:
        for remote in self.remotes:
            if remote.faulty or remote.frozen:
                self._alarms.sustain("station-faulty", remote.station.name, now_s)
            else:
                self._clear(remote, now_s)

    def _raise(self, remote: Remote, why: str, now_s: float) -> None:
        name = remote.station.name
        self._alarms.start("station-faulty", name, f"Station {name} is left out: {why}", now_s)

    def _clear(self, remote: Remote, now_s: float) -> None:
        if not (remote.faulty or remote.frozen):
            self._alarms.end("station-faulty", remote.station.name, "The station is sound again", now_s)
