"""The day so far, kept small enough to hand to a browser that joins late."""

import time
from array import array
from bisect import bisect_left
from collections import deque
from collections.abc import Iterable

from trilac_daemon.messages import Grid, Message, encode, parse_time
from trilac_solver.units import DAY_S

MAX_TRACK_ROWS = 65_536
MAX_SOUNDING_ROWS = 131_072
MAX_KEPT = {"marks": 2000, "routine": 2000, "alarms": 200, "recent": 2400}  # the last: ten minutes of four streams
NOT_DRAWN = frozenset({"spike", "doubtful", "stale-position"})  # one that lacks only its tide still shows coverage
WIDTH = 5  # seq, time_s, easting, northing, value


class Rows:
    """Points in order of arrival. When full it forgets what is a day old, and else keeps one point in two.

    Of two points it keeps the one of least value: for soundings the shoaler, as a chart must.
    """

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._values = array("d")
        self._end = 0  # of the values in use
        self._stride = 1  # points that a row stands for
        self._merged = 0  # points in the last row so far

    def __bytes__(self) -> bytes:
        return self._values[: self._end].tobytes()

    def add(self, *row: float) -> None:
        if not self._values:  # all at once, so that the daemon does not grow through the day
            self._values = array("d", [0.0]) * (self._capacity * WIDTH)
        if self._end == len(self._values):
            self._make_room(now_s=row[1])
        end = self._end + (WIDTH if self._merged % self._stride == 0 else 0)
        if end > self._end or row[-1] <= self._values[end - 1]:
            self._values[end - WIDTH : end] = array("d", row)
        self._end = end
        self._merged += 1

    def _make_room(self, now_s: float) -> None:
        values, self._merged = self._values, 0
        old = bisect_left(range(self._capacity), now_s - DAY_S, key=lambda row: values[row * WIDTH + 1])
        if old >= self._capacity // 8:
            self._end -= old * WIDTH
            values[: self._end] = values[old * WIDTH :]
            if old > self._capacity // 2:
                self._stride = max(1, self._stride // 2)
            return
        self._stride *= 2
        self._end = 0
        for first in range(old * WIDTH, len(values) - WIDTH, 2 * WIDTH):
            kept = first if values[first + WIDTH - 1] < values[first + 2 * WIDTH - 1] else first + WIDTH
            values[self._end : self._end + WIDTH] = values[kept : kept + WIDTH]
            self._end += WIDTH


class Day:
    def __init__(self) -> None:
        self.crs: str | None = None  # of the rows
        self.start = (0.0, 0.0)  # the first point in that grid
        self.track, self.soundings = Rows(MAX_TRACK_ROWS), Rows(MAX_SOUNDING_ROWS)
        # Apart, so that a stream of routine marks never pushes out a target.
        self._kept = {kind: deque[bytes](maxlen=size) for kind, size in MAX_KEPT.items()}
        self._seconds: dict[tuple[str, object], str] = {}  # of the last one kept, by type and device

    def record(self, message: Message) -> None:
        self._plot(message)
        if message["type"] in ("fix", "position", "sounding"):
            stream, second = (message["type"], message.get("device")), message["time"][:19]
            if self._seconds.get(stream) != second:
                self._seconds[stream] = second
                self._keep("recent", message)

    def recall(self, messages: Iterable[Message]) -> None:
        """Takes in a journal's messages, from a thread: it lets go of the interpreter often."""
        for count, message in enumerate(messages):
            self._plot(message)
            if count % 50 == 0:
                time.sleep(0.001)

    def messages(self) -> list[bytes]:
        return [message for kept in self._kept.values() for message in kept.copy()]

    def _plot(self, message: Message) -> None:
        if message["type"] == "alarm":
            self._keep("alarms", message)
        elif message["type"] == "event":
            self._keep("routine" if message["kind"] in ("distance", "time") else "marks", message)
        elif message["type"] == "position":
            self._add(message, message["grid"], float(message["source"] == "predicted"))
        elif message["type"] == "sounding" and NOT_DRAWN.isdisjoint(message["flags"]):
            grid, depth_m = message["grid"], message["depth_m"]
            if grid and depth_m is not None:
                self._add(message, grid, depth_m)

    def _add(self, message: Message, grid: Grid, value: float) -> None:
        if grid["crs"] != self.crs:
            self.track, self.soundings = Rows(MAX_TRACK_ROWS), Rows(MAX_SOUNDING_ROWS)
            self.start, self.crs = (grid["easting"], grid["northing"]), grid["crs"]
        rows = self.track if message["type"] == "position" else self.soundings
        time_s = parse_time(message["time"])
        rows.add(message["seq"], time_s, grid["easting"], grid["northing"], value)

    def _keep(self, kind: str, message: Message) -> None:
        self._kept[kind].append(bytes(memoryview(encode(message))))  # orjson's own result holds its whole buffer
