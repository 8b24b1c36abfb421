"""Processor time to decode a line, beside a peer that does less: `python -m benchmarks.decoding`."""

import csv
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterable
from datetime import datetime
from pathlib import Path

import pynmea2

from trilac_drivers.devices.nmea import Nmea
from trilac_drivers.devices.range_csv import RangeCsv
from trilac_drivers.devices.trisponder import Trisponder
from trilac_drivers.files.logs import read_log
from trilac_drivers.simulator import writers

EPOCHS = 5000
ROUNDS = 5
START_S = 1.8e9


def best_us(work: Callable[[], Iterable[object]], lines: int) -> float:
    times_s = []
    for _ in range(ROUNDS):
        start_s = time.process_time()
        deque(work(), maxlen=0)
        times_s.append(time.process_time() - start_s)
    return min(times_s) / lines * 1e6


def by_csv(lines: list[str]) -> Iterable[object]:
    return ((datetime.fromisoformat(row[0]).timestamp(), row[1], float(row[2])) for row in csv.reader(lines))


def by_pynmea2(lines: list[str]) -> Iterable[object]:
    for line in lines:
        parsed = pynmea2.parse(line, check=True)
        yield (parsed.timestamp, parsed.latitude, parsed.longitude) if hasattr(parsed, "latitude") else parsed.timestamp


def by_split(lines: list[str]) -> Iterable[object]:
    return (list(map(float, line.split())) for line in lines)


def main() -> None:
    epochs = [[(str(72 + 2 * slot), 11909.0 + 3000 * slot + tick / 7) for slot in range(4)] for tick in range(EPOCHS)]
    cases = {
        "range-csv": (
            RangeCsv,
            [writers.range_csv(START_S + tick, *reading) for tick, epoch in enumerate(epochs) for reading in epoch],
            "csv and datetime",
            by_csv,
        ),
        "trisponder": (Trisponder, [writers.trisponder(*each) for each in enumerate(epochs)], "split", by_split),
        "nmea": (
            Nmea,
            [writers.gnss(START_S + tick, (19.3 + tick * 1e-5, -92.2), 0.6, 3.0, 75.0) for tick in range(EPOCHS)],
            "pynmea2",
            by_pynmea2,
        ),
    }
    print(f"{'µs a line':12}{'decoder':>9}{'from a log':>12}{'peer':>8}{'ratio':>7}")
    with tempfile.TemporaryDirectory() as folder:
        for name, (decoder, chunks, peer, by_peer) in cases.items():
            data, path = b"".join(chunks), Path(folder, name)
            path.write_bytes(data)
            lines = data.decode().splitlines()
            ours = best_us(lambda: decoder().feed(data, START_S), len(lines))  # noqa: B023
            logged = best_us(lambda: read_log(path, decoder), len(lines))  # noqa: B023
            theirs = best_us(lambda: by_peer(lines), len(lines))  # noqa: B023
            print(f"{name:12}{ours:9.1f}{logged:12.1f}{theirs:8.1f}{ours / theirs:7.1f}  {peer}")


if __name__ == "__main__":
    main()
