"""Notices ranges that keep contradicting each other, with no one of them to blame."""

from trilac_daemon.engine.alarms import Alarms
from trilac_solver.ellipse import NONE, Covariance, plus, reaching
from trilac_solver.ranging.epoch import EpochFix

# A suspect fix raises the level and any other lowers it, so an error that fails every other test still counts.
RISE, ACTIVE, CEILING = 2, 6, 12
MAX_UNIT_VARIANCE = 100.0  # ranges that misfit by more than 10σ are no basis for a track
TELLING_UNIT_VARIANCE = 2.0  # during a misfit, a fix above this has only slipped through


class Misfit:
    def __init__(self, device: str, alarms: Alarms) -> None:
        self._device, self._alarms = device, alarms
        self._level = 0
        self.active = False  # the track may have been led astray, and is no witness
        self.unit_variance = 1.0  # smoothed

    def assume(self, fix: EpochFix) -> None:
        """A track that starts from a suspect fix has nothing sound behind it."""
        self.active, self.unit_variance = True, fix.quality.unit_variance or 1.0

    def judged(self, fix: EpochFix, now_s: float) -> EpochFix:
        if (unit_variance := fix.quality.unit_variance) is not None:
            self.unit_variance += (min(unit_variance, 4 * max(self.unit_variance, 1.0)) - self.unit_variance) / 10
        self._level = min(self._level + RISE, CEILING) if fix.status == "suspect" else max(self._level - 1, 0)
        if self._level >= ACTIVE:
            self.active = True
            text = (
                f"{self._device}: the ranges contradict each other, and nothing tells which is wrong; "
                "check the calibrations, the station coordinates and sigma_m"
            )
            self._alarms.start("ranges-misfit", self._device, text, now_s)
        elif not self._level:
            self.active = False
            self._alarms.end("ranges-misfit", self._device, "The ranges agree again", now_s)
        return fix._replace(status="suspect") if self.active and (unit_variance or 0) > TELLING_UNIT_VARIANCE else fix


def doubt(fix: EpochFix, east_m: float, north_m: float) -> Covariance:
    """What a track at this place must add to its ellipse, to cover each range's being the wrong one."""
    total = plus(NONE, fix.solution.covariance, fix.quality.unit_variance or 1.0)
    for other in fix.alternatives:
        total = plus(total, reaching(other.east_m - east_m, other.north_m - north_m))
    return total
