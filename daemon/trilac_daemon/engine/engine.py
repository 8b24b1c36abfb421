"""The engine's face: routes observations and actions to its parts, and keeps their deadlines."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from math import floor, inf
from typing import Any

from trilac_daemon.actions import AcknowledgeAlarm, Action, SetStation
from trilac_daemon.config.project import Project
from trilac_daemon.engine.alarms import Alarms
from trilac_daemon.engine.clock import SAME_CLOCK_S, Clock
from trilac_daemon.engine.health import Health
from trilac_daemon.engine.integrity import Integrity
from trilac_daemon.engine.jumps import Jumps
from trilac_daemon.engine.navigator import Navigator
from trilac_daemon.engine.pose import Circumstances, pose_of, rounded
from trilac_daemon.engine.ranger import Ranger
from trilac_daemon.engine.receiver import Receiver
from trilac_daemon.engine.smoothing import Smoothing
from trilac_daemon.engine.stations import Stations
from trilac_daemon.engine.survey.work import SurveyWork
from trilac_daemon.messages import Message, Outbox
from trilac_drivers.observations import Depth, GnssFix, Heading, NoGnssFix, Observation, Ranges, Refused, Simulated
from trilac_solver.errors import InputError, NoSolutionError
from trilac_solver.geodesy.area import same_survey
from trilac_solver.geodesy.datum import Geodesy
from trilac_solver.track.smoother import Step

TICK_S = 1.0
IDLE_S = 3600.0  # every timer has run out by then, so ticks in a longer silence change nothing


class Engine:
    """Every call returns the messages that it caused, in order. Times given to it are those of the receive clock.

    Timers fire at their own times, whenever `advance` happens to be called. So a replay, which never calls it,
    gives the same numbers as the live run.
    """

    def __init__(
        self,
        project: Project,
        start_s: float,
        *,
        simulated: bool = False,
        replayed: bool = False,
        smooth: bool = False,
        last_seqs: Mapping[str, int] | None = None,
        memory: Mapping[str, Any] | None = None,
    ) -> None:
        config, memory = project.config, memory or {}
        simulated = simulated or any(device.simulated for device in config.devices)
        self.outbox = Outbox(config.vessel.id, simulated, last_seqs or {})
        self._replayed = replayed
        self._start_s = self._now_s = self._input_s = start_s
        self._ticks, self._stepped_s = 0, 0.0
        self.next_deadline_s = start_s + TICK_S
        self._grid_origin: list[float] | None = memory.get("grid_origin")
        self._clock = Clock()
        self._alarms = Alarms(self.outbox, self._clock)
        self._navigator = Navigator(project, self._clock, self._alarms, self._on_step)
        self._stations = Stations(project.stations, self._alarms, memory.get("disabled_stations", []))
        self._integrity = Integrity(self._navigator, self._stations)
        self._jumps = Jumps(self._integrity, self._alarms)
        self._work = SurveyWork(self._navigator, self.outbox, memory)
        self._smoothing = Smoothing(self._work.pose) if smooth else None
        self._devices = {device.name: device for device in config.devices}
        self._decoders = {device.name: device.decoder() for device in config.devices}
        self._health = {device.name: Health(device, self._alarms, start_s) for device in config.devices}
        self._rangers = {
            device.name: Ranger(device, self._navigator, self._integrity, self._stations, self.outbox)
            for device in config.devices
            if device.kind == "ranges"
        }
        self._receivers: dict[str, Receiver] = {}

    @property
    def geodesy(self) -> Geodesy | None:
        return self._navigator.geodesy

    def feed(self, device: str, data: bytes, received_s: float) -> list[Message]:
        self._run_until(received_s)
        decoder = self._decoders[device]
        self._health[device].unread(data, self._now_s)
        self._observe(device, decoder.feed(data, received_s), self._now_s)
        self.next_deadline_s = min(self.next_deadline_s, decoder.due_s or inf)
        return self.outbox.take()

    def observe(self, device: str, observations: Iterable[Observation], received_s: float) -> list[Message]:
        """For input that has been decoded already."""
        self._run_until(received_s)
        self._observe(device, observations, self._now_s)
        return self.outbox.take()

    def advance(self, now_s: float) -> list[Message]:
        self._run_until(now_s)
        return self.outbox.take()

    def act(self, action: Action, now_s: float) -> list[Message]:
        """Raises InputError for an action that names something unknown."""
        self._run_until(now_s)
        if isinstance(action, SetStation):
            self._stations.enable(action.name, action.enabled, self._now_s)
        elif isinstance(action, AcknowledgeAlarm):
            self._alarms.acknowledge(action.code, action.subject)
        else:
            self._in_turn(partial(self._work.act, action, self._now_s + self._clock.offset_s))
        return self.outbox.take()

    def alarm(self, code: str, subject: str | None, active: bool, text: str, now_s: float) -> list[Message]:
        """For conditions that only the service can see."""
        self._run_until(now_s)
        if active:
            self._alarms.start(code, subject, text, self._now_s)
        else:
            self._alarms.end(code, subject, text, self._now_s, at_once=True)
        return self.outbox.take()

    def link_state(self, device: str, problem: str | None) -> None:
        self._health[device].link_problem = problem

    def status(self, now_s: float, online: bool = True) -> list[Message]:
        self._run_until(now_s)
        fields = {
            "online": online,
            "replayed": self._replayed,
            "devices": [health.report(self._now_s) for health in self._health.values()],
            "datum": self.geodesy.describe() if self.geodesy else None,
            "alarms": self._alarms.active(),
            "disabled_stations": self._stations.disabled(),
            "clock_offset_s": rounded(self._clock.offset_s) if self._clock.set_by_gnss else None,
        }
        self.outbox.post("status", self._now_s + self._clock.offset_s, fields)
        return self.outbox.take()

    def finish(self) -> list[Message]:
        for name, decoder in self._decoders.items():
            self._observe(name, decoder.flush(), self._input_s)
        for ranger in self._rangers.values():
            ranger.finish(self._input_s)
        if self._smoothing:
            self._smoothing.finish()
        self._work.finish()
        return self.outbox.take()

    def memory(self) -> dict[str, Any]:
        """What must outlive a restart."""
        return {"disabled_stations": self._stations.disabled(), "grid_origin": self._grid_origin, **self._work.memory()}

    def _observe(self, device: str, observations: Iterable[Observation], now_s: float) -> None:
        self._input_s, health = now_s, self._health[device]
        for observation in observations:
            if isinstance(observation, Refused):
                health.refused(observation, now_s)
            elif isinstance(observation, Simulated):
                self.outbox.simulated = True
            else:
                health.good(now_s)
                self._take(device, observation, now_s)

    def _take(self, name: str, observation: Observation, now_s: float) -> None:
        if isinstance(observation, Ranges):
            ranger = self._rangers[name]
            ranger.take(observation, now_s)
            if ranger.epochs.deadline_s < self.next_deadline_s:
                self.next_deadline_s = ranger.epochs.deadline_s
        elif isinstance(observation, GnssFix):
            try:
                self._hold_grid(observation)
            except (InputError, NoSolutionError) as error:
                self._receiver(name).no_fix(str(error), now_s)
            else:
                self._receiver(name).take(observation, now_s)
        elif isinstance(observation, NoGnssFix):
            self._receiver(name).no_fix(observation.reason, now_s)
        elif isinstance(observation, Heading):
            time_s = self._clock.utc_s(self._devices[name], None, now_s)
            self._navigator.headings.add(name, time_s, observation.true_deg)
        elif isinstance(observation, Depth):
            device = self._devices[name]
            time_s = self._clock.utc_s(device, observation.time_s, now_s)
            self._in_turn(partial(self._work.depth, device, observation, time_s))

    def _in_turn(self, work: Callable[[], None]) -> None:
        if self._smoothing:
            self._smoothing.defer(work)
        else:
            work()

    def _receiver(self, name: str) -> Receiver:
        """Made on first use, since an NMEA device may be only a compass or a sounder."""
        if name not in self._receivers:
            self._receivers[name] = Receiver(self._devices[name], self._navigator, self._integrity, self.outbox)
        return self._receivers[name]

    def _hold_grid(self, fix: GnssFix) -> None:
        if self._navigator.geodesy:
            return
        origin = self._grid_origin
        if not origin or not same_survey((fix.lat, fix.lon), (origin[0], origin[1])):
            origin = [fix.lat, fix.lon]
        self._navigator.geodesy = self._navigator.project.geodesy_at(origin[0], origin[1])
        self._grid_origin = origin

    def _on_step(self, step: Step, given: Circumstances) -> None:
        if given.settled:
            self._jumps.add(step, given)
        if self._smoothing:
            self._smoothing.add(step, given)
        elif given.settled:
            self._work.pose(pose_of(step, given))

    def _run_until(self, received_s: float) -> None:
        now_s = received_s + self._stepped_s
        if now_s < self._now_s - SAME_CLOCK_S:  # only in a log: the live receive clock is never stepped
            self._stepped_s, now_s = self._now_s - received_s, self._now_s
        # Strictly before: what arrives on the very instant of a deadline is in time.
        while (due_s := self.next_deadline_s) < now_s:
            deadlines_s = []
            for name, decoder in self._decoders.items():
                if (decoder.due_s or inf) <= due_s:
                    self._observe(name, decoder.flush(), due_s)
                deadlines_s.append(decoder.due_s or inf)
            for ranger in self._rangers.values():
                if ranger.epochs.deadline_s <= due_s:
                    ranger.epochs.expire()
                deadlines_s.append(ranger.epochs.deadline_s)
            if self._next_tick_s() <= due_s:
                self._tick(due_s)
                idle = due_s - self._input_s > IDLE_S
                self._ticks = max(self._ticks + 1, floor((now_s - self._start_s) / TICK_S) - 1 if idle else 0)
            self.next_deadline_s = min(self._next_tick_s(), *deadlines_s)
        self._now_s = now_s

    def _next_tick_s(self) -> float:
        return self._start_s + (self._ticks + 1) * TICK_S

    def _tick(self, now_s: float) -> None:
        for health in self._health.values():
            health.tick(now_s)
        for ranger in self._rangers.values():
            ranger.tick(now_s)
        if self._alarms.any:
            self._stations.tick(now_s)
        self._integrity.tick(now_s)
        self._navigator.tick(now_s)
        self._jumps.tick(now_s)
        self._in_turn(partial(self._work.tick, now_s + self._clock.offset_s))
