"""`time,station,range_m`, one range a line, as a program prints it or a spreadsheet saves it."""

import csv
import re
from datetime import tzinfo

from trilac_drivers.devices.cells import CellError, instant_s, number, text_of
from trilac_drivers.devices.driver import Driver
from trilac_drivers.devices.lines import IGNORED, LineDecoder
from trilac_drivers.observations import Decoder, Observation, Ranges, Refused
from trilac_solver.numerals import DecimalMark, decimal_mark
from trilac_solver.ranging.station import MAX_RANGE_M

_TIME = {"time", "timeutc", "utc", "timestamp", "datetime"}
_STATION = {"station", "code", "remote", "anchor", "beacon"}
_RANGE = {"rangem", "range", "distancem", "distance"}
_QUOTE = ord('"')  # an integer is found in bytes several times faster


class RangeCsv(LineDecoder):
    def __init__(self, zone: tzinfo | None = None) -> None:
        self._zone = zone
        self._width = 3
        self._columns: tuple[int | None, int, int] = (0, 1, 2)  # of time, station and range
        self._plain = True  # the columns are the usual three
        self._in_metres = True
        self._decimal: DecimalMark | None = None  # the mark that a range has last proved the writer to use

    def learn(self, scout: Decoder) -> None:
        if isinstance(scout, RangeCsv):
            self._decimal = scout._decimal

    def decode(self, line: bytes) -> Observation:
        if self._plain and _QUOTE not in line:
            try:
                time, station, reading = line.decode().split(",")
                range_m, station = float(reading), station.strip()
                if 0 < range_m < MAX_RANGE_M and station.isalnum() and reading[-1] != "." and "_" not in reading:
                    return Ranges(((station, range_m),), False, instant_s(time, self._zone) if time else None)
            except ValueError:
                pass  # anything out of the ordinary takes the long way
        try:
            return self._decode_saved(text_of(line).lstrip("\ufeff"))
        except CellError as error:
            return Refused(str(error), line)
        except csv.Error:
            return Refused("unbalanced quotes", line)

    def _decode_saved(self, text: str) -> Observation:
        if text.startswith(("# ", "sep=")) and text.isprintable():
            return IGNORED
        delimiter = next((mark for mark in ";\t|" if text.count(mark) >= max(self._width - 1, 1)), None)
        delimiter = delimiter or ("," if "," in text else ";" if ";" in text else "\t")
        cells = [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])]
        if (len(cells) >= self._width and not any(cells)) or self._takes_header(cells):
            return IGNORED
        if not self._in_metres:
            raise CellError("the header has no range_m column: ranges must be in metres")
        time_at, station_at, range_at = self._columns
        # Spare cells are refused: they may be a second line run on, or the decimals of an unquoted 12,5.
        if len(cells) < self._width or any(cells[self._width :]):
            raise CellError("wrong number of columns")
        station, reading = cells[station_at], cells[range_at]
        if not station or not station.isprintable():
            raise CellError("no station")
        self._decimal = decimal_mark(reading) or self._decimal
        # Semicolons are what a spreadsheet writes where the comma is decimal.
        range_m = number(reading, self._decimal or ("," if delimiter == ";" else ".")) if reading else 0.0
        if not 0 <= range_m < MAX_RANGE_M:
            raise CellError("impossible range")
        time_s = instant_s(cells[time_at], self._zone) if time_at is not None and cells[time_at] else None
        return Ranges(((station, range_m),) if range_m else (), False, time_s)

    def _takes_header(self, cells: list[str]) -> bool:
        names = [re.sub(r"[\W_]", "", cell.casefold()) for cell in cells]
        time_at, station_at, range_at = (
            next((at for at, name in enumerate(names) if name in known), None) for known in (_TIME, _STATION, _RANGE)
        )
        if station_at is None:
            return False
        if range_at is None:
            if any(name.startswith(("range", "distance")) for name in names):
                self._plain = self._in_metres = False
            return False
        if time_at is None and min(station_at, range_at) > 0:
            time_at = 0  # under a name that we do not know; if it is no time, the rows will be refused
        self._width = max(at for at, name in enumerate(names) if name) + 1
        self._columns, self._in_metres = (time_at, station_at, range_at), True
        self._plain = self._columns == (0, 1, 2) and self._width == 3
        return True


DRIVER = Driver("range-csv", "ranges", 9600, lambda options: RangeCsv(options.zone))
