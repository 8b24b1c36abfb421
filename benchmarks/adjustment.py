"""Adjusting 2,000 stations from a table with no approximate coordinates, beside one dense inversion of that size."""

import json
import os
import sys
import tempfile
from math import degrees, dist
from pathlib import Path

from benchmarks.measure import cost
from tests.support.networks import mesh, network

ROWS, COLUMNS = 40, 50
FIXED = ("0.0", "0.49", "39.0", "39.49")
CASES = {"plan": ("horizontal", "direction"), "3D": ("slope", "zenith", "direction"), "distances": ("horizontal",)}
DENSE = "import numpy as np; np.linalg.inv(np.eye({0}) + np.ones(({0}, {0})))"


def write_tables(folder, kinds):
    truth, sights = mesh(ROWS, COLUMNS, kinds)
    rows = ["kind,from,to,value,sigma"]
    for seen in network(truth, FIXED, sights, noise=1).observations:
        angular = seen.kind in ("direction", "zenith")
        value, sigma = (degrees(seen.value) % 360, degrees(seen.sigma) * 3600) if angular else (seen.value, seen.sigma)
        rows.append(f"{seen.kind},{seen.at},{seen.to},{value:.8f},{sigma:.4f}")
    marks = [f"{name},{','.join(map(str, truth[name]))},yes" for name in FIXED]
    (folder / "observations.csv").write_text("\n".join(rows))
    (folder / "marks.csv").write_text("\n".join(["name,easting,northing,height_m,fixed", *marks]))
    return truth


def main():
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for name, kinds in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            truth = write_tables(Path(folder), kinds)
            arguments = [f"{folder}/observations.csv", "--marks", f"{folder}/marks.csv", "--refraction", "1", "--json"]
            cpu_s, megabytes = cost("control", "adjust", *arguments, stdout=f"{folder}/report.json")
            report = json.loads(Path(folder, "report.json").read_bytes())
        worst_m = max(dist((one["easting"], one["northing"]), truth[key][:2]) for key, one in report["points"].items())
        print(
            f"{name}: {len(truth)} stations, {len(report['observations'])} observations, {report['unknowns']} unknowns"
        )
        print(f"  variance factor {report['variance_factor']:.3f}, worst error {1000 * worst_m:.0f} mm")
        print(f"  whole command: {cpu_s:.1f} s of CPU, {megabytes:.0f} MB", flush=True)
        if name == "plan":  # one peer is enough: in three dimensions it needs 2 GB
            dense_s, dense_mb = cost("-c", DENSE.format(report["unknowns"]), program=[sys.executable])
            print(f"  dense inverse alone: {dense_s:.1f} s, {dense_mb:.0f} MB; ratio of times {cpu_s / dense_s:.2f}")


if __name__ == "__main__":
    main()
