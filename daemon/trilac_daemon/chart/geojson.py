"""A GeoJSON background: checked when the daemon starts, and put in the grid once there is one."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from trilac_dashboard.chart import Site
from trilac_drivers.files.text import read_text
from trilac_solver.errors import InputError
from trilac_solver.geodesy.datum import Geodesy

MAX_BYTES = 10_000_000
REACH_DEG = 20.0  # a grid is nonsense on the far side of the Earth, so a world coastline is pressed into this box
NESTING = {"Point": 0, "MultiPoint": 1, "LineString": 1, "MultiLineString": 2, "Polygon": 2, "MultiPolygon": 3}

Path2D = NDArray[np.float64]  # shape (points, 2): x, y


class _UnknownTypeError(KeyError):
    pass


class GeoJsonFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        if path.is_file() and path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: over {MAX_BYTES // 10**6} MB; clip it to the survey (ogr2ogr -clipsrc)")
        try:
            document = orjson.loads(read_text(path))
            name = (document.get("crs") or {}).get("properties", {}).get("name", "OGC:CRS84")
            self._crs = CRS(name)
            self._to_wgs84 = Transformer.from_crs(self._crs, "OGC:CRS84", always_xy=True, allow_ballpark=False)
            self._shapes = list(_shapes(document, ""))
        except orjson.JSONDecodeError as error:
            raise InputError(f"{path}, line {error.lineno}: not JSON ({error.msg}); export it again") from None
        except ProjError:
            raise InputError(f"{path}: its crs {name!r} cannot be tied to WGS 84; export it in WGS 84") from None
        except InputError:
            raise
        except _UnknownTypeError as error:
            raise InputError(f"{path}: type {error} is not GeoJSON; export it again as GeoJSON") from None
        except (AttributeError, IndexError, KeyError, TypeError, ValueError):
            raise InputError(f"{path}: not GeoJSON features or geometry; export it again as GeoJSON") from None
        if not self._shapes:
            raise InputError(f"{path}: it holds no geometry; check what was exported")
        for _, kind, paths in self._shapes:
            _each(paths, kind, self._check)

    def in_grid(self, geodesy: Geodesy, home: Site) -> bytes:
        def project(points: Path2D) -> list[list[float]]:
            if not self._crs.equals(geodesy.crs, ignore_axis_order=True):
                points = _near(home, *self._to_wgs84.transform(points[:, 0], points[:, 1]))
                points = np.column_stack(geodesy.to_grid(*geodesy.from_wgs84(points[:, 1], points[:, 0])))
            return list(points[np.isfinite(points).all(axis=1)].round(3).tolist())

        features = [
            {
                "type": "Feature",
                "properties": {"name": name},
                # One point is written as a MultiPoint, which may also be empty.
                "geometry": {
                    "type": "MultiPoint" if kind == "Point" else kind,
                    "coordinates": _each(paths, kind, project),
                },
            }
            for name, kind, paths in self._shapes
        ]
        return orjson.dumps({"type": "FeatureCollection", "features": features})

    def _check(self, points: Path2D) -> None:
        sound = (abs(points) <= ((360, 90) if self._crs.is_geographic else np.inf)).all(axis=1)
        if not sound.all():
            x, y = points[~sound][0]
            raise InputError(f"{self.path}: {x:.10g}, {y:.10g} is not a longitude and a latitude; export it in WGS 84")


def _shapes(node: Any, name: str) -> Iterator[tuple[str, str, Any]]:
    """The name, type and paths of each geometry."""
    kind = node["type"] if node else None
    if kind in ("FeatureCollection", "GeometryCollection"):
        for part in node["features" if kind == "FeatureCollection" else "geometries"]:
            yield from _shapes(part, name)
    elif kind == "Feature":
        properties = {key.casefold(): value for key, value in (node.get("properties") or {}).items()}
        yield from _shapes(node["geometry"], str(properties.get("name") or properties.get("nombre") or ""))
    elif kind and kind not in NESTING:
        raise _UnknownTypeError(kind)
    elif kind and node["coordinates"]:
        paths = [node["coordinates"]] if kind == "Point" else node["coordinates"]
        yield name, kind, _each(paths, kind, lambda path: np.array([(x, y) for x, y, *_ in path], float).reshape(-1, 2))


def _each(paths: Any, kind: str, change: Callable[[Any], Any], depth: int = 1) -> Any:
    return change(paths) if depth >= NESTING[kind] else [_each(part, kind, change, depth + 1) for part in paths]


def _near(home: Site, lon: NDArray[np.float64], lat: NDArray[np.float64]) -> Path2D:
    east = (lon - home["lon"] + 180) % 360 - 180
    if len(east):
        # Made continuous, or a path over the far side of the Earth would come back through the survey.
        east = np.unwrap(east, period=360)
        east -= 360 * round(east[np.argmin(abs((east + 180) % 360 - 180))] / 360)
    north = np.clip(lat - home["lat"], -REACH_DEG, REACH_DEG)
    return np.column_stack([home["lon"] + np.clip(east, -REACH_DEG, REACH_DEG), home["lat"] + north])
