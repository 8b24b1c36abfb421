"""What the decoders of polled ranging units share."""

from collections.abc import Sequence

from trilac_drivers.observations import Ranges, Refused


def polled(slots: Sequence[tuple[str, float]], line: bytes, time_s: float | None = None) -> Ranges | Refused:
    """One epoch, from (code, metres) in the order polled. Zero metres is a lost reply, which still took its turn."""
    by_code = dict(slots)
    if len(by_code) < len(slots):
        return Refused("a station appears twice", line)
    if not slots or min(by_code.values()) > 0:
        return Ranges(tuple(slots), True, time_s)
    answered = [turn for turn, (_, range_m) in enumerate(slots) if range_m > 0]
    last = len(slots) - 1
    return Ranges(tuple(slots[turn] for turn in answered), True, time_s, tuple(last - turn for turn in answered))
