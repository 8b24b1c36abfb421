"""Reading and writing a large table, and placing a position, each beside its plainest peer."""

import csv
import io
import tempfile
import time
from pathlib import Path

import numpy as np
from pyproj import Transformer

from trilac_drivers.files.table import open_table
from trilac_drivers.files.table_writer import ExtendedTable
from trilac_solver.geodesy.datum import Geodesy

ROWS = 600_000
PLACES = 50_000
ADDED = {"easting": 3, "northing": 3, "lat": 9, "lon": 9}


def ours(path):
    with open_table(path, dict.fromkeys("ABC", ())) as table:
        out = ExtendedTable(io.StringIO(), table.header, ADDED)
        for block in table.blocks():
            a, b, c = map(block.numbers, "ABC")
            out.write(block.rows, [a * 49.3, b * 103.1, c / 937, a / -129])


def csv_module(path):
    with path.open(newline="") as file:
        rows, out = csv.reader(file), csv.writer(io.StringIO())
        out.writerow([*next(rows), *ADDED])
        for row in rows:
            a, b, c = map(float, row[1:])
            out.writerow([*row, f"{a * 49.3:.3f}", f"{b * 103.1:.3f}", f"{c / 937:.9f}", f"{a / -129:.9f}"])


def cpu_s(work, *args, times=1):
    start = time.process_time()
    for _ in range(times):
        work(*args)
    return (time.process_time() - start) / times


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "ranges.csv"
        ranges = np.random.default_rng(0).uniform(5e3, 25e3, (ROWS, 3)).tolist()
        path.write_text("fix,A,B,C\n" + "".join(f"{n},{a:.1f},{b:.1f},{c:.1f}\n" for n, (a, b, c) in enumerate(ranges)))
        print(
            f"{ROWS} rows read and written: {cpu_s(ours, path):.2f} s; the csv module {cpu_s(csv_module, path):.2f} s"
        )
    geodesy = Geodesy("EPSG:26715", "EPSG:15699", [(19.3, -92.2)])
    project, shift = Transformer.from_crs(4267, 26715).transform, Transformer.from_pipeline("EPSG:15699").transform
    place_s = cpu_s(geodesy.place, 19.3, -92.2, times=PLACES)
    bare_s = cpu_s(lambda: (project(19.3, -92.2), shift(19.3, -92.2)), times=PLACES)
    print(f"One place: {place_s * 1e6:.1f} µs; its two pyproj calls alone {bare_s * 1e6:.1f} µs")


if __name__ == "__main__":
    main()
