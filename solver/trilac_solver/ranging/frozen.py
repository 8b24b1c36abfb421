"""Tells a range that has stuck from one that repeats because it is coarse, or because the vessel has stopped."""

from dataclasses import dataclass
from math import copysign

MEMORY = 50  # readings
DEAD_REPEATS = 3  # of a range that was changing fast
RESTLESS = 0.15  # a range that repeats less often than this was changing with every reading
STILL_REPEATS = 7  # of one that was only scattering
BY_CHANCE = 1e-9  # and so many that its habit of repeating is no likelier than this to explain them


@dataclass(slots=True)
class Run:
    """How the readings of one station have been changing."""

    reading_m: float | None = None
    repeats: int = 0
    change_m: float = 0.0  # the last change, per reading
    step_m: float = 0.0  # its usual size; a blunder hardly raises it
    trend_m: float = 0.0  # the same, with its sign
    habit: float = 0.5  # the share of readings that repeated the one before, until these repeats began
    count: int = 2

    def add(self, reading_m: float, sigma_m: float, learn: bool) -> None:
        last_m, self.reading_m = self.reading_m, reading_m
        if reading_m == last_m:
            self.repeats += 1
            return
        if last_m is not None and learn:
            readings = self.repeats + 1
            change_m, limit_m = (reading_m - last_m) / readings, 2 * (self.step_m + sigma_m)
            self.change_m = change_m = change_m if abs(change_m) < limit_m else copysign(limit_m, change_m)
            self.step_m += (abs(change_m) - self.step_m) / 3
            self.trend_m += (change_m - self.trend_m) / 3
            count = self.count + readings
            self.habit += (self.repeats - readings * self.habit) / count
            self.count = count if count < MEMORY else MEMORY
        self.repeats = 0

    def stopped_dead(self, sigma_m: float) -> bool:
        """It kept its pace to the last, which a vessel that stops does not."""
        return (
            self.repeats >= DEAD_REPEATS
            and self.repeats * abs(self.trend_m) > 6 * sigma_m
            and self.habit < RESTLESS
            and abs(self.change_m) > max(0.6 * abs(self.trend_m), sigma_m / 3)
        )

    def gone_still(self, sigma_m: float) -> bool:
        return (
            self.repeats >= STILL_REPEATS
            and self.repeats * self.step_m >= 3 * sigma_m
            and self.habit**self.repeats < BY_CHANCE
        )
