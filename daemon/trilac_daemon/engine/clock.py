"""One time scale for everything: UTC as GNSS tells it, whatever the computer's clock says."""

from collections import deque
from dataclasses import dataclass, field

from trilac_daemon.config.devices import DeviceConfig

WINDOW_S = 30.0  # the quickest delivery in this time shows the clock; slower ones show a busy link
MAX_SAMPLES = 1000
MAX_LATENCY_S = 1.2  # a receiver that is later than this at the start is taken to show a wrong computer clock
SAME_CLOCK_S = 2.0
DEADBAND_S = 0.02
SETTLED_S = 10.0  # before this, a device may be emptying a buffer of old lines
MAX_UNHEARD_S = 3600.0  # a computer's clock drifts by less than a second in this time


@dataclass(slots=True)
class _Lag:
    """Time of receipt less a device's own time: the least of the last `WINDOW_S`."""

    first_s: float
    own_s: float
    latency_s: float = 0.0
    rising: deque[tuple[float, float]] = field(default_factory=lambda: deque(maxlen=MAX_SAMPLES))

    def add(self, own_s: float, received_s: float) -> float:
        rising, lag_s = self.rising, received_s - own_s
        if own_s < self.own_s - SAME_CLOCK_S:
            rising.clear()
        self.own_s = own_s
        while rising and rising[-1][1] >= lag_s:
            rising.pop()
        rising.append((received_s, lag_s))
        while rising[0][0] < received_s - WINDOW_S:
            rising.popleft()
        return rising[0][1]


class Clock:
    def __init__(self) -> None:
        self.offset_s = 0.0  # UTC less the receive clock
        self.set_by_gnss = False
        self._master: str | None = None
        self._master_heard_s = 0.0
        self._lags: dict[str, _Lag] = {}

    def instead_of_leap_s(self, name: str, own_s: float, received_s: float) -> float | None:
        """What a device would usually say now, if it says what no delay explains: the future, or an earlier time."""
        lag = self._lags.get(name)
        if not lag or received_s - lag.first_s < SETTLED_S or received_s - lag.rising[-1][0] > MAX_UNHEARD_S:
            return None
        usual_s = received_s - lag.rising[0][1]
        leapt = own_s > usual_s + SAME_CLOCK_S or own_s < min(lag.own_s, usual_s - SAME_CLOCK_S)
        return usual_s if leapt else None

    def utc_s(self, device: DeviceConfig, own_s: float | None, received_s: float, *, gnss: bool = False) -> float:
        """When an observation was true. A receiver's time is that of its fix; other times are of the line."""
        if own_s is None:
            return received_s + self.offset_s - device.latency_s
        if own_s == received_s and not (self.offset_s or gnss or self.set_by_gnss):  # a log with no receive times
            return own_s - device.latency_s
        lag = self._lags.get(device.name) or self._lags.setdefault(device.name, _Lag(received_s, own_s))
        lag_s = lag.add(own_s, received_s)
        if gnss and device.latency_s and lag_s:
            lag.latency_s = device.latency_s
        elif received_s - lag.first_s < WINDOW_S:
            lag.latency_s = lag_s if 0 <= lag_s <= MAX_LATENCY_S else 0.0
        own_offset_s = lag.latency_s - lag_s

        vacant = self._master is None or (gnss and received_s - self._master_heard_s > WINDOW_S)
        if vacant or (gnss and not self.set_by_gnss):
            self._master, self.set_by_gnss = device.name, gnss
        if device.name == self._master:
            self._master_heard_s = received_s
            if abs(own_offset_s - self.offset_s) > DEADBAND_S:
                self.offset_s = own_offset_s
        elif abs(own_offset_s - self.offset_s) > SAME_CLOCK_S:
            own_s += self.offset_s - own_offset_s
        return own_s if gnss else own_s - device.latency_s
