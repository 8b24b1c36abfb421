"""Holds the track back until later data has had its say, in bounded memory."""

from collections.abc import Callable
from contextlib import suppress

from trilac_daemon.engine.pose import Circumstances, Pose, pose_of
from trilac_solver.errors import InputError
from trilac_solver.track.smoother import Step, smooth

LAG_STEPS = 1000  # far beyond the filter's memory of a few seconds, even at 20 epochs a second
BLOCK_STEPS = 3000
MAX_HELD = 100_000


class Smoothing:
    def __init__(self, deliver: Callable[[Pose], None]) -> None:
        self._deliver = deliver
        self._steps: list[Step] = []
        self._held: list[Circumstances | Callable[[], None]] = []

    def add(self, step: Step, given: Circumstances) -> None:
        self._steps.append(step._replace(state=step.state[:], covariance=[row[:] for row in step.covariance]))
        self._held.append(given)
        if len(self._steps) >= BLOCK_STEPS + LAG_STEPS:
            self._release(BLOCK_STEPS)

    def defer(self, work: Callable[[], None]) -> None:
        """Work that must see the positions in the order in which they came, such as placing a ping."""
        self._held.append(work)
        if len(self._held) >= MAX_HELD:
            self.finish()

    def finish(self) -> None:
        self._release(len(self._steps))

    def _release(self, count: int) -> None:
        steps, released, done = smooth(self._steps), 0, 0
        for item in self._held:
            if isinstance(item, Circumstances):
                if released == count:
                    break
                self._deliver(pose_of(steps[released], item))
                released += 1
            else:
                with suppress(InputError):  # an action that the corrected survey no longer allows
                    item()
            done += 1
        del self._steps[:count], self._held[:done]
