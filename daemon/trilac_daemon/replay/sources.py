"""Turns log files, or a journal, into steps."""

import datetime
import functools
import heapq
import math
from collections.abc import Iterator, Sequence
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import TypeAdapter

from trilac_daemon.actions import Action
from trilac_daemon.config.devices import DeviceConfig
from trilac_daemon.config.project import Project
from trilac_daemon.journal.records import Run
from trilac_daemon.replay.clock_steps import ClockStep, find_steps, unstepped
from trilac_daemon.replay.steps import Act, Input, Start, Step, Stop, Warn, ignore
from trilac_daemon.replay.tally import Tally
from trilac_drivers.files.logs import Arrival, log_clock, read_log
from trilac_solver.errors import InputError

if TYPE_CHECKING:
    from trilac_daemon.journal.reader import Journal


def log_steps(
    project: Project, inputs: Sequence[tuple[str, Path]], date: datetime.date | None = None, warn: Warn = ignore
) -> Iterator[Step]:
    """`inputs` pairs a device's name with a log of it. `date` is the first day of logs that do not tell theirs."""
    logs = [(_device(project, name), path) for name, path in inputs]
    clocks = [log_clock(path, device.decoder, device.zone) for device, path in logs]
    start_s = min((clock.start_s for clock in clocks if clock.start_s is not None), default=None)
    for (_, path), clock in zip(logs, clocks, strict=True):
        if clock.kind == "untimed":
            beside = ", so it may be out of step with the other inputs" if len(logs) > 1 else ""
            warn(f"{path} has no times. Its lines are taken to be a second apart{beside}")
        elif clock.kind == "undated" and date is None and start_s is None:
            warn(f"{path} has no date, so it is put on 1970-01-01. Give the true one with --date")

    def arrivals(device: DeviceConfig, path: Path) -> Iterator[Arrival]:
        return read_log(path, device.decoder, date=date, start_s=start_s, zone=device.zone)

    stamped = [log for log, clock in zip(logs, clocks, strict=True) if clock.kind == "received"]

    @functools.cache
    def clock_steps() -> list[ClockStep]:
        found = (find_steps(arrivals(device, path)) for device, path in stamped if device.kind == "nmea")
        return next(filter(None, found), [])

    def read(device: DeviceConfig, path: Path) -> Iterator[Input]:
        tally, name, log = Tally(str(path), device), device.name, arrivals(device, path)
        for arrival in unstepped(log, start_s or 0.0, clock_steps) if (device, path) in stamped else log:
            yield Input(arrival.received_s, name, arrival.data, tally.add(arrival.observations))
        tally.report(warn)

    merged = heapq.merge(*(read(device, path) for device, path in logs), key=itemgetter(0))
    first = next(merged, None)
    last_s = first.time_s if first else 0.0
    yield Start(last_s, any(device.simulated for device, _ in logs), {}, {})
    if first:
        yield first
    for step in merged:
        last_s = max(last_s, step.time_s)
        yield step
    yield Stop(last_s, orderly=True)


def journal_steps(project: Project, journal: "Journal", warn: Warn = ignore) -> Iterator[Step]:
    """The journal's raw input and actions, for this project, which may be a correction of the one then in force."""
    actions: TypeAdapter[Action] = TypeAdapter(Action)
    devices = {device.name: device for device in project.config.devices}
    tallies = {name: Tally(f'device "{name}" in {journal.path}', device) for name, device in devices.items()}
    strangers: set[str] = set()
    running, last_s = False, -math.inf
    # Messages are read for their times alone: they show how far a daemon had got when it was killed.
    for record in journal.records(("start", "day", "input", "action", "stop", "message")):
        if record.kind == "start" or (record.kind == "day" and not running):
            if running:
                yield Stop(last_s, orderly=False)
            run, running = Run.of(record), True
            decoders = {name: device.decoder() for name, device in devices.items()}
            yield Start(run.start_s, run.simulated, run.last_seqs, run.memory)
        elif not running:
            continue
        elif record.kind == "input" and record.name in devices:
            tallies[record.name].add(decoders[record.name].feed(record.data, record.received_s))
            yield Input(record.received_s, record.name, record.data, None)
        elif record.kind == "input" and record.name not in strangers:
            strangers.add(record.name)
            warn(f'{journal.path}: input from "{record.name}" is left out, as the configuration has no such device')
        elif record.kind == "action":
            yield Act(record.received_s, actions.validate_json(record.data))
        elif record.kind == "stop":
            running = False
            yield Stop(record.received_s, orderly=True)
        last_s = record.received_s
    if running:
        yield Stop(last_s, orderly=False)
    for tally in tallies.values():
        tally.report(warn)


def _device(project: Project, name: str) -> DeviceConfig:
    devices = project.config.devices
    for device in devices:
        if device.name.casefold() == name.casefold():
            return device
    names = ", ".join(device.name for device in devices)
    raise InputError(f'--input: the configuration has no device "{name}". Use one of: {names}')
