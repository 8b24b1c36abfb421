"""`replay` and `fix --table`, as whole commands, beside a loop over scipy.optimize.least_squares."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from benchmarks.measure import cost
from tests.support.sailing import CAMPECHE, START_S, campeche
from trilac_daemon.messages import iso_time

PEER_EPOCHS = 2000
TABLE_ROWS = 600_000


def survey(epochs):
    """Stations on the grid, and noisy ranges from a vessel that circles at 4 m/s."""
    project = campeche()
    stations = np.array([project.geodesy.to_grid(station.lat, station.lon) for station in project.stations])
    angle = np.arange(epochs) * 4 / 1500
    track = np.column_stack((587000 + 1500 * np.cos(angle), 2134800 + 1500 * np.sin(angle)))
    ranges_m = np.linalg.norm(track[:, None] - stations, axis=2) / 0.99970  # the grid's scale there
    return stations, (ranges_m + np.random.default_rng(1).normal(size=ranges_m.shape)).round(1)


def peer_us(stations, ranges_m):
    """With scipy's defaults, each epoch starting from the one before."""
    place, start = stations.mean(axis=0), time.process_time()
    for row in ranges_m[:PEER_EPOCHS] * 0.99970:
        place = least_squares(lambda p, row=row: np.linalg.norm(p - stations, axis=1) - row, place).x
    return (time.process_time() - start) / PEER_EPOCHS * 1e6


def write_log(folder, driver, ranges_m):
    config = CAMPECHE.read_text().split("[[devices]]")[0] + f'[[devices]]\nname = "dmu"\ndriver = "{driver}"\n'
    (folder / "survey.toml").write_text(config)
    with (folder / "dmu.log").open("w") as log:
        for second, row in enumerate(ranges_m.tolist()):
            stamp, pairs = iso_time(START_S + second), list(zip((72, 74, 76, 78), row, strict=True))
            if driver == "range-csv":
                log.writelines(f"{stamp},{code},{metres}\n" for code, metres in pairs)
            else:
                log.write(
                    f"{stamp} {second % 1000:3d}" + "".join(f" {c:2d} {metres:7.1f}" for c, metres in pairs) + "\n"
                )
    return "replay", folder / "survey.toml", "--input", f"dmu={folder / 'dmu.log'}"


def write_table(folder, ranges_m):
    np.savetxt(folder / "table.csv", ranges_m, "%.1f", ",", header="A,B,C,D", comments="")
    return "fix", CAMPECHE, "--table", folder / "table.csv", "-o", folder / "out.csv"


def main(epochs=30_000):
    stations, ranges_m = survey(TABLE_ROWS)

    def report(name, count, *args):
        before_us = peer_us(stations, ranges_m)
        used = cost(*args)
        scipy_us, ours_us = (before_us + peer_us(stations, ranges_m)) / 2, used.cpu_s / count * 1e6
        print(
            f"{name}, {count} epochs: {ours_us:.1f} µs each, scipy {scipy_us:.0f} µs: {scipy_us / ours_us:.1f} times "
            f"faster; {used.cpu_s:.1f} s of CPU, {used.peak_mb:.0f} MB"
        )

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for driver in ("trisponder", "range-csv"):
            report(f"replay of {driver}", epochs, *write_log(folder, driver, ranges_m[:epochs]))
        report("fix --table", TABLE_ROWS, *write_table(folder, ranges_m))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
