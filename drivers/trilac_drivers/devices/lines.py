"""Cutting a stream into lines. What a line means belongs to each instrument's decoder."""

from abc import ABC, abstractmethod

from trilac_drivers.observations import Decoder, Ignored, Observation, Refused, Simulated

MAX_LINE_BYTES = 1024  # several times the longest line of any instrument
STALE_LINE_S = 5.0  # a line takes under 3 s even at 300 baud, so after this the rest of it was lost
SIMULATOR_MARK = b"$PTLC,SIMULATED*7D"
IGNORED = Ignored()

_TOO_LONG = "line too long"


class LineDecoder(ABC):
    """Lines end in CR, LF or both, and are decoded at the first of them."""

    due_s: float | None = None
    _unfinished = b""
    _unfinished_s: float | None = None
    _overlong = False  # the start of the unfinished line has been thrown away

    @abstractmethod
    def decode(self, line: bytes) -> Observation:
        """Reads one line that is not blank."""

    def feed(self, data: bytes, received_s: float | None) -> list[Observation]:
        if not data:
            return []
        observations: list[Observation] = []
        if self._unfinished:
            if received_s is not None and received_s - (self._unfinished_s or received_s) > STALE_LINE_S:
                if self._unfinished.strip():
                    observations.append(Refused("line cut short", self._unfinished))
                self._overlong = False
            else:
                data = self._unfinished + data
        lines = data.splitlines()
        rest = b"" if data[-1] in b"\r\n" else lines.pop()
        for line in lines:
            if self._overlong or len(line) > MAX_LINE_BYTES:
                observations += _in_pieces(line)
                self._overlong = False
            elif line == SIMULATOR_MARK:
                observations.append(Simulated())
            elif line and not line.isspace():
                self._read(line, observations)
        if len(rest) > MAX_LINE_BYTES:
            cut = (len(rest) - 1) // MAX_LINE_BYTES * MAX_LINE_BYTES
            observations += _in_pieces(rest[:cut])
            rest, self._overlong = rest[cut:], True
        self._unfinished, self._unfinished_s = rest, received_s
        return observations

    def _read(self, line: bytes, observations: list[Observation]) -> None:
        observations.append(self.decode(line))

    def flush(self) -> list[Observation]:
        return []

    def learn(self, scout: Decoder) -> None:
        """Most instruments have no habits to learn."""
        return


def _in_pieces(line: bytes) -> list[Refused]:
    """Pieces are counted from the start of the line, so endless noise is reported the same however it is chunked."""
    return [Refused(_TOO_LONG, line[at : at + MAX_LINE_BYTES]) for at in range(0, len(line), MAX_LINE_BYTES)]
