"""Notices a new track that starts where the vessel cannot have gone, when nothing can tell which of the two is true.

Two ranges, or a lone receiver, have no other check: a reflected path or a spoofer simply moves the position.
"""

from math import hypot

from trilac_daemon.engine.alarms import Alarms
from trilac_daemon.engine.integrity import Integrity
from trilac_daemon.engine.pose import Circumstances, Pose, pose_of
from trilac_solver.ellipse import ellipse95, plus
from trilac_solver.geodesy.ellipsoid import WGS84, Frame
from trilac_solver.track.smoother import Step

HARDEST_TURN_MPS2 = 3.0
UNSEEN_TURN_S = 2.0  # the old track had already begun to lag
SHOWN_S = 60.0


class Jumps:
    def __init__(self, integrity: Integrity, alarms: Alarms) -> None:
        self._integrity, self._alarms = integrity, alarms
        self._last: tuple[Step, Circumstances] | None = None
        self._jump_m = 0.0  # until the next tick tells of it
        self._raised_s: float | None = None

    def add(self, step: Step, given: Circumstances) -> None:
        if self._last and self._last[0].track is not step.track:
            self._jump_m = max(self._jump_m, _unexplained_m(_as_it_ended(*self._last), pose_of(step, given)))
        self._last = step, given

    def tick(self, now_s: float) -> None:
        jump_m, self._jump_m = self._jump_m, 0.0
        if not (jump_m or self._raised_s):
            return
        vouched = self._integrity.vouched(now_s)
        if jump_m and not vouched:
            self._raised_s = now_s
            text = (
                f"The position has jumped by {jump_m:.0f} m, which the vessel cannot have done, and nothing can check "
                "it. A range may be reflected, or GNSS spoofed"
            )
            self._alarms.start("position-jump", None, text, now_s)
        elif self._raised_s and (vouched or now_s - self._raised_s > SHOWN_S):
            self._raised_s = None
            text = "The ranges now check each other" if vouched else "It has not jumped again, but is still unchecked"
            self._alarms.end("position-jump", None, text, now_s, at_once=True)


def _as_it_ended(step: Step, given: Circumstances) -> Pose:
    """The filter may have been advanced, or moved to another frame, since that step was published."""
    track, kalman = step.track, step.track.filter
    return pose_of(step._replace(frame=track.frame, state=kalman.state), given._replace(time_s=kalman.time_s))


def _unexplained_m(old: Pose, new: Pose) -> float:
    """How far the new pose is from where the old one was heading; or 0 if a manoeuvre or their errors explain it."""
    gap_s = new.time_s - old.time_s
    if not old.velocity_mps or gap_s < -UNSEEN_TURN_S:
        return 0.0
    east_m, north_m, up_m = Frame(WGS84, old.lat, old.lon).local(new.lat, new.lon)
    miss_m = hypot(east_m - old.velocity_mps[0] * gap_s, north_m - old.velocity_mps[1] * gap_s, up_m)
    errors_m = 2 * ellipse95(plus(old.covariance, new.covariance)).major_m
    return miss_m if miss_m > errors_m + HARDEST_TURN_MPS2 * (abs(gap_s) + UNSEEN_TURN_S) ** 2 / 2 else 0.0
