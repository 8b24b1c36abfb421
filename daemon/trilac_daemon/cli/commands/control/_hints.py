"""Likely causes of a bad misfit that lie in how the input was read, not in the field work."""

from collections.abc import Callable

from trilac_solver.errors import InputError

PLANE = "no grid was named, so a plane in metres was assumed; if the marks are on a grid or in feet, name it with --crs"


def packed_hint(read: Callable[[bool], object]) -> list[str]:
    """`read` gives the book's content, with its angles taken as packed or not."""
    try:
        differs = read(True) != read(False)
    except InputError:
        return []
    return ["every angle could be DDD.MMSS, but was read as decimal degrees; if it is packed, add --packed"] * differs
