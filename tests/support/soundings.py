"""A made-up survey as messages, placed by PROJ alone, for tests of what is exported."""

import functools
import json
import math
from collections import Counter
from datetime import UTC, datetime

import pyproj

START_S = datetime(2026, 3, 14, 9, tzinfo=UTC).timestamp()
CAMPECHE = {"crs": "EPSG:26715", "operation": "EPSG:15699", "origin": (586_000.0, 2_134_000.0)}
LONG_ISLAND_FEET = {"crs": "EPSG:2263", "operation": "EPSG:1188", "origin": (1_100_000.0, 150_000.0)}


def seabed(east_m, north_m):
    """A plane, so that every contour's place is known."""
    return 20 + 0.01 * east_m + 0.02 * north_m


class Log:
    """Places are given in metres from the origin."""

    def __init__(self, crs, operation, origin, start_s=START_S, simulated=False):
        self.crs, self.operation, self.origin, self.simulated = crs, operation, origin, simulated
        self.time_s, self.messages, self._seqs = start_s, [], Counter()
        self.unit_m = pyproj.CRS(crs).axis_info[0].unit_conversion_factor
        self._unproject, self._shift = _transforms(crs, operation)

    def config(self, sounder="forward_m = -4\nstarboard_m = 1.5\n", more=""):
        pinned = f'transformation = "{self.operation}"\n' if self.operation else ""
        return (
            f'[vessel]\nid = "seal"\n[geodesy]\ncrs = "{self.crs}"\n{pinned}'
            f'[[devices]]\nname = "echo"\ndriver = "echotrac"\n{sounder}{more}'
        )

    def grid(self, east_m, north_m):
        return self.origin[0] + east_m / self.unit_m, self.origin[1] + north_m / self.unit_m

    def local(self, easting, northing):
        return (easting - self.origin[0]) * self.unit_m, (northing - self.origin[1]) * self.unit_m

    def place(self, east_m, north_m):
        easting, northing = self.grid(east_m, north_m)
        lon, lat = self._unproject(easting, northing)
        grid = {"crs": self.crs, "name": "", "easting": easting, "northing": northing, "lat": lat, "lon": lon}
        return dict(zip(("lat", "lon"), self._shift(lat, lon), strict=True), grid=grid)

    def post(self, kind, /, **fields):
        self._seqs[kind] += 1
        time = datetime.fromtimestamp(self.time_s, UTC).isoformat(timespec="microseconds")[:-6] + "Z"
        envelope = {"type": kind, "schema": 1, "vessel": "seal", "seq": self._seqs[kind], "time": time}
        self.messages.append({**envelope, "simulated": self.simulated, **fields})
        return self.messages[-1]

    def position(self, east_m, north_m, line=None, **fields):
        usual = {"source": "gnss", "ellipse95": {"major_m": 1, "minor_m": 1, "azimuth_deg": 0}, "heading_deg": 90.0}
        return self.post("position", **{**self.place(east_m, north_m), **usual, "line": _on(line), **fields})

    def sounding(self, east_m, north_m, line=None, depth_m=None, **fields):
        depth_m = round(seabed(east_m, north_m) if depth_m is None else depth_m, 3)
        usual = {
            "device": "echo",
            "measured_m": round(depth_m - 0.7, 3),
            "draft_m": 1.2,
            "tide_m": 0.5,
            "depth_m": depth_m,
            "thu_m": 1.0,
            "tvu_m": 0.2,
            "order": "special",
            "flags": [],
            "line": _on(line),
            "pipeline": None,
        }
        return self.post("sounding", **{**self.place(east_m, north_m), **usual, **fields})

    def run(self, name, start, end, error_m=0.0):
        """A line, with a position and a sounding every 5 m and 2 s, and then a minute's silence."""
        steps = round(math.dist(start, end) / 5)
        for step in range(steps + 1):
            at = [a + (b - a) * step / steps for a, b in zip(start, end, strict=True)]
            self.position(*at, name)
            self.sounding(*at, name, seabed(*at) + error_m)
            self.time_s += 2
        self.time_s += 60
        return self

    def block(self, norths=(0, 50, 100)):
        for north_m in norths:
            self.run(f"L{north_m}", (0, north_m), (200, north_m))
        return self

    def save(self, path):
        path.write_text("".join(json.dumps(message) + "\n" for message in self.messages))
        return path


def _on(line):
    return line and {"name": line, "offset_m": 0.0, "along_m": 1.0, "to_go_m": 1.0, "bearing_deg": 90.0}


@functools.cache
def _transforms(crs, operation):
    unproject = pyproj.Transformer.from_crs(crs, pyproj.CRS(crs).geodetic_crs, always_xy=True).transform
    return unproject, pyproj.Transformer.from_pipeline(operation).transform if operation else lambda *place: place
