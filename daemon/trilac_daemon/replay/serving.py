"""Plays steps to MQTT and the dashboard, at a chosen pace."""

import asyncio
import dataclasses
import itertools
import logging
import math
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from trilac_daemon.config.project import Project
from trilac_daemon.journal.writer import MAX_UNFILED_BYTES
from trilac_daemon.outputs.mqtt import Publisher
from trilac_daemon.replay.steps import Input, Player, Start, Step
from trilac_daemon.service.daemon import Replay, Venue, serve
from trilac_daemon.service.survey import RunningSurvey

LEAD_IN_S = 1.5  # nobody can subscribe to the built-in broker before it is there
LONGEST_WAIT_S = 5.0  # a night between two runs is not sat through
TICK_S = 0.1  # between looks at the engine's deadlines, while waiting
MAX_AHEAD_OF_BROKER = 100  # messages

log = logging.getLogger(__name__)


class _Pace:
    def __init__(self, start: Start, steps: Iterator[Step], speed: float) -> None:
        self._steps, self._speed = itertools.chain([start], steps), speed or math.inf
        self._now_s = start.time_s

    def now_s(self) -> float:
        return self._now_s

    async def play(self, survey: RunningSurvey, publisher: Publisher) -> None:
        player = Player(survey.start_engine, log.warning)
        player.engine = survey.engine
        await asyncio.sleep(LEAD_IN_S)
        due_s = time.monotonic()
        for step in self._steps:
            due_s += min(max(0.0, step.time_s - self._now_s) / self._speed, LONGEST_WAIT_S)
            while (wait_s := due_s - time.monotonic()) > TICK_S:
                await asyncio.sleep(TICK_S)
                if not isinstance(step, Start):
                    self._now_s = min(step.time_s, self._now_s + TICK_S * self._speed)
                    survey.publish(self._now_s, survey.engine.advance(self._now_s))
            await asyncio.sleep(wait_s)
            while _congested(survey, publisher):
                await asyncio.sleep(TICK_S / 20)
            self._now_s = step.time_s if isinstance(step, Start) else max(self._now_s, step.time_s)
            survey.publish(self._now_s, player.apply(step))
            if isinstance(step, Input):
                survey.raw[step.device].add(step.time_s, step.data)
        survey.alarm("replay-ended", None, True, "The replay has ended. Its last values stay until Ctrl-C.")
        survey.report()


def _congested(survey: RunningSurvey, publisher: Publisher) -> bool:
    broker_behind = publisher.waiting > MAX_AHEAD_OF_BROKER and not publisher.problem
    return broker_behind or (survey.writer.unfiled_bytes > MAX_UNFILED_BYTES / 2 and not survey.writer.problem)


async def serve_replay(
    project: Project, venue: Venue, steps: Iterator[Step], speed: float, stop: asyncio.Event
) -> None:
    """The page and the API read a journal, so the replay has a temporary one. The survey's is never touched."""
    start = next(steps)
    assert isinstance(start, Start)
    pace = _Pace(start, steps, speed)
    with tempfile.TemporaryDirectory(prefix="trilac-replay-") as folder:
        venue = dataclasses.replace(venue, journal=Path(folder))
        await serve(project, venue, stop, replay=Replay(pace.now_s, start.simulated, pace.play))
