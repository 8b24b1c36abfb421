"""The daemon's watch on itself: the status each second, its own alarms, the log of alarms, and its metrics."""

import asyncio
import logging
import math
import time
from collections.abc import Iterator

from trilac_daemon.journal.records import Record
from trilac_daemon.messages import Message, Status
from trilac_daemon.outputs.broker import Broker
from trilac_daemon.outputs.mqtt import Publisher
from trilac_daemon.service.process import tell_systemd
from trilac_daemon.service.survey import RunningSurvey
from trilac_dashboard.metrics import Figure

STATUS_EVERY_S = 1.0
JOURNAL_WELL_AFTER_S = 2.0  # a disk that is all but full fails and recovers by turns
DEFECT_SHOWN_FOR_S = 60.0
RESTART_BROKER_AFTER_S = 6.0  # of silence from the built-in one
BROKER_HOPELESS_AFTER_S = 45.0  # of failing to connect to it

log = logging.getLogger(__name__)


class Watch:
    def __init__(self, survey: RunningSurvey, publisher: Publisher, broker: Broker | None, broker_name: str) -> None:
        self._survey, self._publisher, self._broker, self._broker_name = survey, publisher, broker, broker_name
        self._status: Status | None = None
        self._active: set[str] = set()
        self._journal_ill_s = self._defect_s = -math.inf
        self._broker_well_s = time.monotonic()
        self._failures = self._lost = 0

    def note(self, message: Message, _: Record) -> None:
        if message["type"] == "status":
            self._status = message
        elif message["type"] == "alarm":
            level, state = (logging.WARNING, "Alarm") if message["active"] else (logging.INFO, "Cleared")
            kind = {"kind": f"{message['code']} {message['subject']}"}
            log.log(level, "%s %s: %s", state, message["code"], message["text"], extra=kind)

    async def run(self) -> None:
        while True:
            await asyncio.sleep(STATUS_EVERY_S)
            self._check_journal()
            self._check_broker()
            self._check_defects()
            self._survey.report()
            tell_systemd("WATCHDOG=1")

    def figures(self) -> Iterator[Figure]:
        writer = self._survey.writer
        yield Figure("journal_unfiled_bytes", "Held in memory until the disk has them", writer.unfiled_bytes)
        yield Figure("journal_lost_total", "Records for which neither disk nor memory had room", writer.lost)
        yield Figure("mqtt_up", "1 while the broker answers", self._publisher.problem is None)
        yield Figure("mqtt_behind_records", "Journal records past the broker's place", writer.last_id - writer.sent_id)
        yield Figure("defects_total", "Errors in Trilac itself; see the log", self._survey.failures)
        if self._status:
            devices = self._status["devices"]
            ages_s = {device["name"]: device["age_s"] for device in devices if device["age_s"] is not None}
            codes = [alarm["code"] for alarm in self._status["alarms"]]
            yield Figure("device_good_total", "Lines read", {d["name"]: d["good"] for d in devices}, "device")
            yield Figure("device_refused_total", "Lines refused", {d["name"]: d["refused"] for d in devices}, "device")
            yield Figure("device_age_seconds", "Since the last good line", ages_s, "device")
            yield Figure("alarms_active", "Alarms now active", {code: codes.count(code) for code in codes}, "code")

    def _check_journal(self) -> None:
        writer = self._survey.writer
        if problem := writer.problem:
            self._journal_ill_s = time.monotonic()
            self._raise(
                "journal-failed",
                f"The journal cannot be written: {problem}. Positioning goes on, and records wait in memory "
                f"while there is room. Free some space, or check the disk that holds {writer.folder.path}.",
            )
        elif time.monotonic() - self._journal_ill_s > JOURNAL_WELL_AFTER_S:
            lost, self._lost = writer.lost - self._lost, writer.lost
            if lost:
                self._raise("journal-failed", "The disk could not keep up with the journal.")
            outcome = f"{lost} records were lost" if lost else "Nothing was lost"
            self._clear("journal-failed", f"The journal is being written again. {outcome}.")

    def _check_broker(self) -> None:
        if problem := self._publisher.problem:
            self._raise(
                "broker-down",
                f"Cannot publish to {self._broker_name}: {problem}. Positioning goes on, and the messages will follow.",
            )
        else:
            self._clear("broker-down", f"Publishing to {self._broker_name} again.")
            self._broker_well_s = time.monotonic()
        hopeless = time.monotonic() - self._broker_well_s > BROKER_HOPELESS_AFTER_S
        if self._broker and (hopeless or self._publisher.unanswered_s > RESTART_BROKER_AFTER_S):
            self._broker_well_s = time.monotonic()
            self._broker.kill()

    def _check_defects(self) -> None:
        if self._survey.failures > self._failures:
            self._failures, self._defect_s = self._survey.failures, time.monotonic()
            self._raise("internal-error", "Trilac failed on some input, so messages may be missing. See its log.")
        elif time.monotonic() - self._defect_s > DEFECT_SHOWN_FOR_S:
            self._clear("internal-error", "Trilac has not failed for a minute.")

    def _raise(self, code: str, text: str) -> None:
        self._active.add(code)
        self._survey.alarm(code, None, True, text)

    def _clear(self, code: str, text: str) -> None:
        if code in self._active:
            self._active.remove(code)
            self._survey.alarm(code, None, False, text)
