"""Which stations are in use: the operator's choice, and the ones found frozen or faulty."""

from collections import deque
from dataclasses import dataclass, field
from itertools import islice

from trilac_daemon.engine.alarms import Alarms
from trilac_daemon.messages import Reason
from trilac_solver.errors import InputError
from trilac_solver.ranging.frozen import Run
from trilac_solver.ranging.station import Station, code_key, indices_by_code
from trilac_solver.track.noise import Scatter

LATELY = 10  # epochs; a station that is a blunder in half of them is faulty...
HISTORY = 40  # ...unless the others have had their share in these
RECOVERY_EPOCHS = 10  # and seconds: a faulty station must agree for both before it is used again
RECOVERY_SIGMAS = 1.5  # on average
AT_REST_MPS, UNDER_WAY_MPS = 0.3, 1.0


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
    agreed_s: float = float("-inf")  # with the track
    run: Run = field(default_factory=Run)
    blunders: deque[bool] = field(default_factory=lambda: deque(maxlen=HISTORY))
    departure: float = 0.0  # smoothed, while faulty
    sound_epochs: int = 0
    sound_since_s: float = 0.0

    @property
    def reason(self) -> Reason | None:
        return "disabled" if self.disabled else "frozen" if self.frozen else "faulty" if self.faulty else None


class Stations:
    def __init__(self, stations: tuple[Station, ...], alarms: Alarms, disabled: list[str]) -> None:
        self._alarms = alarms
        self.remotes = [Remote(i, s, any(s.covariance_m2), s.name in disabled) for i, s in enumerate(stations)]
        self._by_code = {code: self.remotes[index] for code, index in indices_by_code(stations).items()}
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

    def heard(self, remote: Remote, reading_m: float, sigma_m: float, speed_mps: float | None, now_s: float) -> None:
        """A range is frozen when it stops changing, as it used to, while the vessel moves on. The speed is GNSS's."""
        remote.heard_s, run = now_s, remote.run
        run.add(reading_m, sigma_m, learn=not remote.frozen)
        if not run.repeats or (speed_mps is not None and speed_mps < AT_REST_MPS):
            if run.repeats:
                run.trend_m = 0.0  # it was the vessel that stopped
            if remote.frozen:
                remote.frozen = False
                self._clear(remote, now_s)
        elif not remote.frozen and (
            run.stopped_dead(sigma_m) or (run.gone_still(sigma_m) and self._under_way(run, sigma_m, speed_mps))
        ):
            remote.frozen = True
            self._raise(remote, f"its range is frozen at {reading_m:.1f} m", now_s)

    def _under_way(self, still: Run, sigma_m: float, speed_mps: float | None) -> bool:
        return (speed_mps or 0.0) > UNDER_WAY_MPS or any(
            r.frozen or (not r.run.repeats and still.repeats * r.run.step_m > 3 * sigma_m) for r in self.remotes
        )

    def blundered(self, remote: Remote, residual_m: float, now_s: float) -> None:
        """Blunders that strike every station in turn are no one's fault, and it takes them all to find the next."""
        remote.blunders.append(True)
        lately = sum(islice(reversed(remote.blunders), LATELY))
        elsewhere = sum(sum(other.blunders) for other in self.remotes if other is not remote and not other.reason)
        if lately == LATELY or (lately >= LATELY / 2 and sum(remote.blunders) > 2 * elsewhere):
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
