"""Counts what came of one input, so that a replay never passes over bad data in silence."""

from collections import Counter

from trilac_daemon.config.devices import DeviceConfig
from trilac_daemon.replay.steps import Warn
from trilac_daemon.service.raw_lines import printable
from trilac_drivers.observations import Depth, GnssFix, Heading, NoGnssFix, Observation, Ranges, Refused


class Tally:
    def __init__(self, source: str, device: DeviceConfig) -> None:
        self._source, self._device = source, device
        self._lines = self._useful = self._no_fix = 0
        self._refused: Counter[str] = Counter()
        self._first_refused = b""

    def add(self, observations: list[Observation]) -> list[Observation]:
        for observation in observations:
            self._lines += 1
            if isinstance(observation, (Ranges, GnssFix, Heading, Depth)):
                self._useful += 1
            elif isinstance(observation, Refused):
                self._refused[observation.reason] += 1
                self._first_refused = self._first_refused or observation.line
            elif isinstance(observation, NoGnssFix):
                self._no_fix += 1
        return observations

    def report(self, warn: Warn) -> None:
        if self._refused:
            reasons = ", ".join(f"{count} {reason}" for reason, count in self._refused.most_common())
            warn(
                f"{self._source}: {self._refused.total()} of {self._lines} lines were refused ({reasons}). "
                f"The first was: {printable(self._first_refused)}"
            )
        if self._useful:
            return
        if not self._lines:
            why = "it has no lines"
        elif self._no_fix:
            why = "the receiver never had a real fix"
        else:
            why = f'check that it is what the driver "{self._device.driver}" of device "{self._device.name}" reads'
        warn(f"{self._source} gave nothing: {why}")
