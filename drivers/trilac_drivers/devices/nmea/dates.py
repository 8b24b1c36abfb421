"""Giving a date to a receiver's time of day."""

from trilac_solver.units import DAY_S

ROLLOVER_S = 1024 * 7 * DAY_S  # GPS counts weeks in ten bits
NEAR_MIDNIGHT_S = 60


def rolled_forward(time_s: float, today_s: float) -> float:
    """Undoes week rollovers, if that is what lies between a receiver's date and the true one."""
    rollovers = round((today_s - time_s) / ROLLOVER_S)
    undone_s = time_s + rollovers * ROLLOVER_S
    return undone_s if abs(undone_s - today_s) < 2 * DAY_S else time_s


def nearest_day(time_s: float, about_s: float) -> float:
    """The same time of day, within twelve hours of `about_s`."""
    return time_s + round((about_s - time_s) / DAY_S) * DAY_S


class Calendar:
    """With neither a date nor a time of receipt, days are counted from 1 January 1970, which no receiver can name."""

    def __init__(self) -> None:
        self._dated = False
        self._last_s: float | None = None
        self._last_received_s: float | None = None

    def time_s(self, time_ms: int, day: int | None, received_s: float | None) -> float:
        of_day_s = time_ms / 1000
        time_s = self._carried(of_day_s, received_s)
        if day is not None:
            told_s = day * DAY_S + of_day_s
            if received_s is not None:
                told_s = rolled_forward(told_s, received_s)
            # Some receivers turn the date over a moment before or after the time.
            at_midnight = min(of_day_s, DAY_S - of_day_s) < NEAR_MIDNIGHT_S
            if not (self._dated and at_midnight and abs(told_s - time_s) < 1.5 * DAY_S):
                time_s = told_s
            self._dated = True
        self._last_s, self._last_received_s = time_s, received_s
        return time_s

    def _carried(self, of_day_s: float, received_s: float | None) -> float:
        if received_s is not None and not self._dated:
            return nearest_day(of_day_s, received_s)
        if self._last_s is None:
            return of_day_s
        elapsed_s = 0.0 if received_s is None or self._last_received_s is None else received_s - self._last_received_s
        return nearest_day(of_day_s, self._last_s + elapsed_s)
