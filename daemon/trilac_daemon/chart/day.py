"""The day so far, kept small enough to hand to a browser that joins late."""

import time
from collections import deque
from collections.abc import Iterable

from trilac_daemon.chart.rows import Rows
from trilac_daemon.messages import Grid, Message, encode, parse_time

MAX_TRACK_ROWS = 65_536
MAX_SOUNDING_ROWS = 131_072
MAX_KEPT = {"marks": 2000, "routine": 2000, "alarms": 200, "recent": 2400}  # the last: ten minutes of four streams
NOT_DRAWN = frozenset({"spike", "doubtful", "stale-position"})  # one that lacks only its tide still shows coverage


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
