"""Reading an instrument's log as a stream of timed arrivals, whatever the log says about time."""

import codecs
import datetime as dt
import io
import re
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import Literal, NamedTuple

from trilac_drivers.devices.cells import CellError, instant_s
from trilac_drivers.devices.lines import MAX_LINE_BYTES
from trilac_drivers.devices.nmea.dates import nearest_day, rolled_forward
from trilac_drivers.observations import Decoder, Depth, GnssFix, Heading, NoGnssFix, Observation, Ranges, Refused
from trilac_solver.errors import InputError
from trilac_solver.units import DAY_S

LOOK_AHEAD_LINES = 20_000  # for a first date: many minutes of the most talkative receiver
HABIT_LINES = 200  # enough for a decoder to hear a few epochs
MAX_READ_BYTES = 4 * MAX_LINE_BYTES
LAST_LINES = 8

_TIMED = (Ranges, GnssFix, Depth)
_UNDATED_BEFORE_S = 3650 * DAY_S  # decoders count undated days from 1970, and GPS began in 1980
_RECEIVED = re.compile(
    rb"(\d{4}-?\d\d-?\d\d[T ]\d\d:?\d\d:?\d\d(?:[.,]\d+)?(?:Z|[-+]\d\d(?::?\d\d)?)?) (?!UTC|GMT|[-+]\d\d:\d\d)"
)
_LAST_DECIMALS = re.compile(rb"\d(?:\.(\d*))?\s*$")


class Arrival(NamedTuple):
    received_s: float
    data: bytes
    observations: list[Observation]


@dataclass(frozen=True, slots=True)
class LogClock:
    """How a log tells time: by receive times, by its own dates, by times of day alone, or not at all."""

    kind: Literal["received", "dated", "undated", "untimed"]
    start_s: float | None = None  # its first time, if it has a date
    undated_start_s: float | None = None  # its first time as the decoder gives it, if that has no date


def log_clock(path: Path, decoder_factory: Callable[[], Decoder], zone: dt.tzinfo | None = None) -> LogClock:
    return _look_ahead(path, decoder_factory(), zone)


def read_log(
    path: Path,
    decoder_factory: Callable[[], Decoder],
    *,
    date: dt.date | None = None,
    start_s: float | None = None,
    interval_s: float = 1.0,
    zone: dt.tzinfo | None = None,
) -> Iterator[Arrival]:
    """An arrival a line. It is timed by its prefix, else by what the log last said the time was.

    A log without dates starts on `date`, or else nearest to `start_s`, or else in 1970. A log without times starts
    at `start_s` and takes `interval_s` an epoch. `zone` is for prefixes that name none.
    """
    scout, decoder = decoder_factory(), decoder_factory()
    clock = _look_ahead(path, scout, zone)
    decoder.learn(scout)
    midnight_s = None if date is None else float((date - dt.date(1970, 1, 1)).days * DAY_S)
    if clock.kind == "received":
        return _by_receipt(path, decoder, zone, clock.start_s or 0.0)
    return _by_content(path, decoder, zone, _Reckoning(clock, midnight_s, start_s, interval_s))


def _by_receipt(path: Path, decoder: Decoder, zone: dt.tzinfo | None, now_s: float) -> Iterator[Arrival]:
    for received_s, data, whole in _lines(path, zone):
        now_s = now_s if received_s is None else received_s
        if (due_s := decoder.due_s) is not None and due_s < now_s:
            yield Arrival(due_s, b"", decoder.flush())
        yield Arrival(now_s, data, decoder.feed(data, now_s) if whole else [Refused("line cut short", data)])
    due_s = decoder.due_s
    if held := decoder.flush():
        yield Arrival(now_s if due_s is None else due_s, b"", held)


def _by_content(path: Path, decoder: Decoder, zone: dt.tzinfo | None, reckoning: "_Reckoning") -> Iterator[Arrival]:
    for _, data, whole in _lines(path, zone):
        observations = decoder.feed(data, None) if whole else [Refused("line cut short", data)]
        if len(observations) == 1:
            yield reckoning.arrival(data, observations[0])
        else:  # they may be of different epochs
            for turn, observation in enumerate(observations):
                yield reckoning.arrival(b"" if turn else data, observation)
    for observation in decoder.flush():
        yield reckoning.arrival(b"", observation)


class _Reckoning:
    """The time in a log that has no receive times."""

    def __init__(self, clock: LogClock, midnight_s: float | None, start_s: float | None, interval_s: float) -> None:
        self._timed = clock.kind != "untimed"
        self._interval_s = interval_s
        self._heard: set[object] = set()  # the kinds of reading in the present epoch of an untimed log
        self._rollover_s = 0.0
        of_day_s = clock.undated_start_s
        if clock.start_s is not None:
            if midnight_s is not None:
                self._rollover_s = round(rolled_forward(clock.start_s, midnight_s + DAY_S / 2) - clock.start_s)
            self._now_s = clock.start_s + self._rollover_s
        elif of_day_s is None:
            self._now_s = (midnight_s or 0.0) if start_s is None else start_s
        elif midnight_s is None and start_s is not None:
            self._now_s = nearest_day(of_day_s, start_s)
        else:
            self._now_s = (midnight_s or 0.0) + of_day_s % DAY_S
        self._undated_s = 0.0 if of_day_s is None else round(self._now_s - of_day_s)

    def arrival(self, data: bytes, observation: Observation) -> Arrival:
        if isinstance(observation, _TIMED) and (time_s := observation.time_s) is not None:
            undated = time_s < _UNDATED_BEFORE_S and isinstance(observation, GnssFix)
            if shift_s := self._undated_s if undated else self._rollover_s:
                observation = replace(observation, time_s=time_s + shift_s)
            self._now_s = time_s + shift_s
        elif not self._timed:
            self._count(observation)
        elif isinstance(observation, GnssFix):
            self._now_s += self._interval_s
        return Arrival(self._now_s, data, [observation])

    def _count(self, observation: Observation) -> None:
        """A new epoch starts when a kind of reading comes round again."""
        kind: object
        if isinstance(observation, Ranges) and not observation.whole_epoch:
            kind = observation.readings[0][0] if observation.readings else None
        elif isinstance(observation, Refused):
            kind = Ranges if Ranges in self._heard else None  # a spoilt line took its turn too
        elif isinstance(observation, GnssFix | NoGnssFix):
            kind = GnssFix
        elif isinstance(observation, Heading | Depth) and GnssFix in self._heard:
            kind = None  # they may come faster than positions
        else:
            kind = type(observation) if isinstance(observation, Ranges | Heading | Depth) else None
        if kind in self._heard or len(self._heard) > LOOK_AHEAD_LINES:
            self._now_s += self._interval_s
            self._heard.clear()
        if kind is not None:
            self._heard.add(kind)


def _look_ahead(path: Path, scout: Decoder, zone: dt.tzinfo | None) -> LogClock:
    lines = _lines(path, zone)
    clock = _first_times(lines, scout)
    for received_s, data, _ in islice(lines, HABIT_LINES):
        scout.feed(data, received_s)
    return clock


def _first_times(lines: Iterator[tuple[float | None, bytes, bool]], scout: Decoder) -> LogClock:
    first_s = last_s = None  # of the fixes that come before any date
    lines_left = LOOK_AHEAD_LINES
    for received_s, data, _ in chain(lines, [(None, b"", True)]):
        observations = scout.feed(data, received_s) if data else scout.flush()
        if received_s is not None:
            return LogClock("received", received_s)
        for observation in observations:
            if isinstance(observation, Ranges) and observation.whole_epoch and observation.time_s is None:
                lines_left = min(lines_left, HABIT_LINES)  # such a unit has no clock to wait for
            if isinstance(observation, NoGnssFix) and first_s is None:
                lines_left = LOOK_AHEAD_LINES  # a cold start takes as long as it takes
            if not isinstance(observation, _TIMED) or (time_s := observation.time_s) is None:
                continue
            if time_s < _UNDATED_BEFORE_S and isinstance(observation, GnssFix):
                first_s, last_s = time_s if first_s is None else first_s, time_s
            elif first_s is None or last_s is None:
                return LogClock("dated", time_s)
            else:
                return LogClock("dated", first_s + round(nearest_day(last_s, time_s) - last_s), first_s)
        if not (lines_left := lines_left - 1):
            break
    return LogClock("untimed") if first_s is None else LogClock("undated", None, first_s)


def _lines(path: Path, zone: dt.tzinfo | None) -> Iterator[tuple[float | None, bytes, bool]]:
    """The receive time, the rest of the line, and False if the log seems to stop in the middle of it."""
    last_lines: deque[bytes] = deque(maxlen=LAST_LINES)
    with _open(path) as file:
        encoding = "latin-1" if file.encoding == "latin-1" else "utf-8"
        number = 1
        while text := file.readline(MAX_READ_BYTES):
            data, received_s, whole = text.encode(encoding), None, True
            if " " in text and (match := _RECEIVED.match(data)):
                try:
                    received_s, data = instant_s(match[1].decode(), zone), data[match.end() :]
                except CellError as error:
                    if "zone" in str(error):
                        raise InputError(f"{path}, line {number}: the receive {error}") from None
            if text[-1] == "\n":
                number += 1
            elif len(text) < MAX_READ_BYTES:
                data, whole = data + b"\n", not _stops_short(data, last_lines)
            last_lines.append(data)
            yield received_s, data, whole


def _stops_short(line: bytes, last_lines: deque[bytes]) -> bool:
    """Editors leave the last line end off too, so a line counts as cut only if it lacks decimals that the rest have."""
    usual = {match and len(match[1] or b"") for match in map(_LAST_DECIMALS.search, last_lines)}
    match = _LAST_DECIMALS.search(line)
    return bool(
        match and len(last_lines) == LAST_LINES and len(usual) == 1 and len(match[1] or b"") < (usual.pop() or 0)
    )


def _open(path: Path) -> io.TextIOWrapper:
    """Latin-1 keeps binary as it is, while the wrapper finds line ends of every kind."""
    if not Path(path).is_file():
        why = "it is not a plain file; save the log to one" if Path(path).exists() else "there is no such file"
        raise InputError(f"{path}: {why}")
    file = Path(path).open("rb")  # noqa: SIM115 (the wrapper closes it)
    start = file.read(64)
    file.seek(len(codecs.BOM_UTF8) if start.startswith(codecs.BOM_UTF8) else 0)
    encoding = "latin-1"
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) and start.count(0) > len(start) // 4:
        encoding = "utf-16"
    elif re.fullmatch(rb"([^\0]\0){4,}", start):
        encoding = "utf-16-le"
    elif re.fullmatch(rb"(\0[^\0]){4,}", start):
        encoding = "utf-16-be"
    return io.TextIOWrapper(file, encoding, errors="replace")
