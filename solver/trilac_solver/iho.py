"""The orders of IHO S-44, edition 6, as read from its March 2020 draft. All limits are at 95%."""

from dataclasses import dataclass
from math import hypot
from typing import Literal

OrderName = Literal["exclusive", "special", "1a", "2"]


@dataclass(frozen=True, slots=True)
class Order:
    name: OrderName
    horizontal_m: float
    horizontal_per_depth: float
    vertical_m: float
    vertical_per_depth: float

    def horizontal_limit_m(self, depth_m: float) -> float:
        return self.horizontal_m + self.horizontal_per_depth * depth_m

    def vertical_limit_m(self, depth_m: float) -> float:
        return hypot(self.vertical_m, self.vertical_per_depth * depth_m)


# Strictest first. Orders 1a and 1b have the same limits; they differ in seabed coverage, which no one sounding shows.
ORDERS = (
    Order("exclusive", 1.0, 0.0, 0.15, 0.0075),
    Order("special", 2.0, 0.0, 0.25, 0.0075),
    Order("1a", 5.0, 0.05, 0.5, 0.013),
    Order("2", 20.0, 0.10, 1.0, 0.023),
)


def best_order(thu_m: float, tvu_m: float, depth_m: float) -> OrderName | None:
    """The strictest order whose limits both uncertainties meet."""
    depth_m = max(depth_m, 0.0)
    for order in ORDERS:
        if thu_m <= order.horizontal_limit_m(depth_m) and tvu_m <= order.vertical_limit_m(depth_m):
            return order.name
    return None
