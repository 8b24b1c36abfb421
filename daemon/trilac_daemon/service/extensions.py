"""What rides on the running survey besides MQTT and the websocket. A new route or output is added here."""

import itertools
import threading
from typing import Protocol

from fastapi import APIRouter

from trilac_daemon.chart.provider import Chart
from trilac_daemon.config.project import Project
from trilac_daemon.messages import Message
from trilac_daemon.service.api import vessel_router
from trilac_daemon.service.survey import RunningSurvey
from trilac_dashboard.chart import chart_router

RECALLED_S = 24 * 3600  # of earlier runs, for the chart


class Consumer(Protocol):
    def publish(self, message: Message) -> None:
        """Called on the event loop, once the message is journalled. It must not block."""

    async def run(self) -> None:
        """Until it is cancelled."""


def consumers(project: Project) -> list[Consumer]:
    """For live runs only: a replay must never steer an autopilot."""
    return []


def routers(survey: RunningSurvey) -> list[APIRouter]:
    return [vessel_router(survey), chart_router(_chart(survey))]


def _chart(survey: RunningSurvey) -> Chart:
    chart = Chart(survey.project, lambda: survey.engine.geodesy)
    survey.outlets.append(lambda message, _: chart.record(message))
    if last_seqs := dict(survey.writer.last_seqs):
        day = survey.journal.messages(("position", "sounding", "event"), survey.now_s() - RECALLED_S)
        earlier = itertools.takewhile(lambda message: message["seq"] <= last_seqs.get(message["type"], 0), day)
        threading.Thread(target=chart.recall, args=(earlier,), name="chart", daemon=True).start()
    return chart
