"""Racal Micro-Fix in its "540" mode: a Trisponder's A4 line, less the unused slots, with 50 added to each code."""

from trilac_drivers.devices.driver import Driver
from trilac_drivers.devices.trisponder import Trisponder

CODE_OFFSET = 50

DRIVER = Driver("micro-fix", "ranges", 9600, lambda _: Trisponder(code_offset=CODE_OFFSET, fills_slots=False))
