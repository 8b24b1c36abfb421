"""A day's points in a fixed amount of memory. They are thinned a block at a time, so that no fix waits for it."""

from array import array
from itertools import pairwise
from typing import NamedTuple

from trilac_solver.units import DAY_S

WIDTH = 5  # seq, time_s, easting, northing, value
TIME, VALUE = 1, 4
BLOCK_ROWS = 256
LEAST_BLOCKS = 32  # more than there can be strides, so that two blocks always share one


class _Block(NamedTuple):
    stride: int  # points that a row stands for
    data: bytes  # never changed, so that it can be sent bit by bit


class Rows:
    """Points in order of arrival. When full it forgets what is a day old, and else keeps one point in two.

    Of two points it keeps the one of least value: for soundings the shoaler, as a chart must.
    """

    def __init__(self, capacity: int) -> None:
        self._most_blocks = max(LEAST_BLOCKS, capacity // BLOCK_ROWS)
        self._blocks: list[_Block] = []  # oldest first, and so by falling stride
        self._newest = array("d")  # less than a block
        self._reserved: list[bytes] = []  # the memory of the blocks to come, so that the daemon does not grow all day

    def blocks(self) -> list[bytes]:
        return [*(block.data for block in self._blocks), self._newest.tobytes()]

    def add(self, *row: float) -> None:
        self._newest.extend(row)
        if len(self._newest) < BLOCK_ROWS * WIDTH:
            if len(self._reserved) + len(self._blocks) < self._most_blocks:
                self._reserved.append(b"\xff" * (BLOCK_ROWS * WIDTH * self._newest.itemsize))
            return
        del self._reserved[-1:]
        full, self._newest = self._newest, array("d")
        self._blocks.append(_Block(1, full.tobytes()))
        if len(self._blocks) == self._most_blocks:
            self._make_room(now_s=row[TIME])

    def _make_room(self, now_s: float) -> None:
        blocks = self._blocks
        if array("d", blocks[0].data)[TIME - WIDTH] < now_s - DAY_S:
            del blocks[0]
            return
        # The oldest two of the finest stride, so that the whole day ends up equally thin.
        stride, at = min((a.stride, at) for at, (a, b) in enumerate(pairwise(blocks)) if a.stride == b.stride)
        blocks[at : at + 2] = [_Block(2 * stride, _halved(blocks[at].data + blocks[at + 1].data))]


def _halved(data: bytes) -> bytes:
    values, kept = array("d", data), array("d")
    for first in range(0, len(values), 2 * WIDTH):
        start = first if values[first + VALUE] < values[first + WIDTH + VALUE] else first + WIDTH
        kept += values[start : start + WIDTH]
    return kept.tobytes()
