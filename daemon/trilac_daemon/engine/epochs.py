"""Gathers a ranging unit's readings into epochs, each range with its own time."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

from trilac_daemon.config.devices import DeviceConfig
from trilac_daemon.engine.stations import Remote
from trilac_daemon.messages import Reason
from trilac_drivers.observations import Ranges
from trilac_solver.ranging.station import MAX_RANGE_M

LONE_S = 0.1  # a range that waits this long for the next one goes to the track by itself


def timed_readings(line: Ranges, device: DeviceConfig, last_s: float) -> list[tuple[str, float, float]]:
    """The code, the reading and the time of each range of a line whose newest is of `last_s`."""
    timed, count = [], len(line.readings)
    for turn, (code, reading_m) in enumerate(line.readings):
        before_last = line.polls_before_last[turn] if line.polls_before_last else count - 1 - turn
        if 0 < reading_m < MAX_RANGE_M:
            timed.append((code, reading_m, last_s - before_last * device.poll_interval_s))
    return timed


@dataclass(slots=True)
class Reading:
    remote: Remote
    time_s: float
    range_m: float  # with scale and calibration applied
    reason: Reason | None  # why it is not to be used
    departure: float | None = None  # from the track, in standard errors, once it has been offered


class Epochs:
    """For units that send one range a line. An epoch ends when it is full, a station repeats, or its window ends."""

    def __init__(
        self,
        device: DeviceConfig,
        stations: int,
        on_epoch: Callable[[list[Reading], float], None],
        on_lone: Callable[[list[Reading], float], None],
    ) -> None:
        self._window_s, self._stations = device.epoch_window_s, stations
        self._on_epoch, self._on_lone = on_epoch, on_lone
        self._open: dict[Remote, Reading] = {}
        self._first_s = 0.0
        self._close_s = self.deadline_s = inf

    def add(self, reading: Reading, now_s: float) -> None:
        if self._open and (reading.remote in self._open or abs(reading.time_s - self._first_s) > self._window_s):
            self.close(now_s)
        if not self._open:
            self._first_s, self._close_s = reading.time_s, now_s + self._window_s
        self._open[reading.remote] = reading
        self.deadline_s = now_s + LONE_S if now_s + LONE_S < self._close_s else self._close_s
        if len(self._open) == self._stations:
            self.close(now_s)

    def expire(self) -> None:
        now_s = self.deadline_s
        if now_s >= self._close_s:
            self.close(now_s)
        else:
            self.deadline_s = self._close_s
            self._on_lone(list(self._open.values()), now_s)

    def close(self, now_s: float) -> None:
        readings, self._open = list(self._open.values()), {}
        self._close_s = self.deadline_s = inf
        if readings:
            self._on_epoch(readings, now_s)
