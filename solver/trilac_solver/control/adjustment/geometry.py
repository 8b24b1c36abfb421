"""What an instrument would read between points at given coordinates, and how that changes as they move.

Coordinates are (points, 3): grid east, grid north and height, in metres. `sight` returns values (lines,) and their
derivatives (lines, 2 ends, 3 coordinates).
"""

import numpy as np

from trilac_solver.arrays import Floats, Indices
from trilac_solver.control.adjustment.network import BASELINE, BEARINGS, CONTROL, VECTOR, Kind, Network
from trilac_solver.errors import NoSolutionError
from trilac_solver.geodesy.ellipsoid import MEAN_RADIUS_M
from trilac_solver.geodesy.grid import Grid

STEP_M = 30.0  # of the differences that give a grid's scale and convergence
TINY_M = 1e-9  # keeps a plumb sight from dividing by zero


class Plane:
    def __init__(self, xyz: Floats, refraction: float = 1.0) -> None:
        self.xyz, self._refraction = xyz, refraction
        self.to_true: Floats = np.broadcast_to(np.eye(3), (len(xyz), 3, 3))

    def sight(self, kind: Kind, at: Indices, to: Indices, lifts_m: Floats) -> tuple[Floats, Floats]:
        """`lifts_m` is (lines, 2): the instrument and the target above their marks."""
        line = self.xyz[to] - self.xyz[at]
        far = np.zeros_like(line)
        if kind in CONTROL:
            far[:, CONTROL.index(kind)] = 1
            return self.xyz[to, CONTROL.index(kind)], np.stack([0 * far, far], axis=1)
        line[:, 2] += lifts_m[:, 1] - lifts_m[:, 0]
        flat_m = np.hypot(line[:, 0], line[:, 1]) + TINY_M
        if kind in (*VECTOR, *BASELINE, "level"):
            axis = 2 if kind == "level" else (*VECTOR, *BASELINE).index(kind) % 3
            value, far[:, axis] = line[:, axis], 1
        elif kind in BEARINGS:
            value = np.arctan2(line[:, 0], line[:, 1])
            far[:, 0], far[:, 1] = line[:, 1] / flat_m**2, -line[:, 0] / flat_m**2
        elif kind == "slope":
            value = np.hypot(flat_m, line[:, 2])
            far = line / value[:, None]
        elif kind == "zenith":
            value, far = _zenith(line)
            value += (1 - self._refraction) * flat_m / (2 * MEAN_RADIUS_M)
        else:
            value, far[:, :2] = flat_m - TINY_M, line[:, :2] / flat_m[:, None]
        return value, np.stack([-far, far], axis=1)


class Earth(Plane):
    """Observations are computed on the ellipsoid, so no series for line scale or arc-to-chord is needed."""

    def __init__(self, xyz: Floats, grid: Grid, refraction: float) -> None:
        super().__init__(xyz, refraction)
        self._geod = grid.geod
        self.lat, self.lon = grid.from_grid(xyz[:, 0] / grid.unit_m, xyz[:, 1] / grid.unit_m)
        if np.isnan(self.lat).any():
            raise NoSolutionError(f"the network runs off the edge of {grid.name}; check the coordinates and the crs")
        phi, lam, e2 = np.radians(self.lat), np.radians(self.lon), grid.ellipsoid.e2
        w2 = 1 - e2 * np.sin(phi) ** 2
        self._prime_m = grid.ellipsoid.a_m / np.sqrt(w2)
        self._meridian_m = self._prime_m * (1 - e2) / w2
        east = np.stack([-np.sin(lam), np.cos(lam), 0 * lam], axis=1)
        up = np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=1)
        self.frames = np.stack([east, np.cross(up, east), up], axis=1)  # geocentric to east, north, up
        self.geocentric = up * (self._prime_m + xyz[:, 2])[:, None]
        self.geocentric[:, 2] -= e2 * self._prime_m * np.sin(phi)
        to_grid = np.tile(np.eye(3), (len(xyz), 1, 1))
        for axis, azimuth_deg in enumerate((90.0, 0.0)):
            ends = [grid.geod.fwd(self.lon, self.lat, 0 * phi + azimuth_deg, 0 * phi + s) for s in (STEP_M, -STEP_M)]
            ahead, behind = (np.array(grid.to_grid(end[1], end[0])).T for end in ends)
            to_grid[:, :2, axis] = (ahead - behind) * grid.unit_m / (2 * STEP_M)
        self._to_ellipsoid = np.linalg.inv(to_grid)
        raised = np.stack([1 + xyz[:, 2] / self._prime_m, 1 + xyz[:, 2] / self._meridian_m, 1 + 0 * phi], axis=1)
        self.to_true = raised[:, :, None] * self._to_ellipsoid

    def sight(self, kind: Kind, at: Indices, to: Indices, lifts_m: Floats) -> tuple[Floats, Floats]:
        if kind in ("horizontal", "ellipsoid", *BEARINGS):
            (value, partials), chain = self._on_ellipsoid(kind, at, to), self._to_ellipsoid
        elif kind in ("slope", "zenith", *BASELINE):
            (value, partials), chain = self._in_space(kind, at, to, lifts_m), self.to_true
        else:
            return super().sight(kind, at, to, lifts_m)
        return value, np.einsum("lei,leij->lej", partials, chain[np.stack([at, to], axis=1)])

    def _on_ellipsoid(self, kind: Kind, at: Indices, to: Indices) -> tuple[Floats, Floats]:
        out_deg, back_deg, length_m = self._geod.inv(self.lon[at], self.lat[at], self.lon[to], self.lat[to])
        inward = np.radians(np.stack([out_deg, back_deg], axis=1))  # at each end, towards the other
        sin, cos = np.sin(inward), np.cos(inward)
        if kind in BEARINGS:
            partials = np.stack([-cos, sin, 0 * sin], axis=2) / (length_m + TINY_M)[:, None, None]
            partials[:, 0, 0] += np.tan(np.radians(self.lat[at])) / self._prime_m[at]  # its meridian turns too
            return inward[:, 0], partials
        partials = np.stack([-sin, -cos, 0 * sin], axis=2)
        if kind == "ellipsoid":
            return length_m, partials
        curvature = cos[:, 0] ** 2 / self._meridian_m[at] + sin[:, 0] ** 2 / self._prime_m[at]
        raised = 1 + curvature * (self.xyz[at, 2] + self.xyz[to, 2]) / 2
        partials *= raised[:, None, None]
        partials[:, :, 2] = (length_m * curvature / 2)[:, None]
        return length_m * raised, partials

    def _in_space(self, kind: Kind, at: Indices, to: Indices, lifts_m: Floats) -> tuple[Floats, Floats]:
        near, far = self.frames[at], self.frames[to]
        line = self.geocentric[to] - self.geocentric[at] + lifts_m[:, 1:] * far[:, 2] - lifts_m[:, :1] * near[:, 2]
        length_m = np.linalg.norm(line, axis=1) + TINY_M
        gradient, tilt = np.zeros_like(line), np.zeros_like(line)
        if kind == "slope":
            value, gradient = length_m, line / length_m[:, None]
        elif kind == "zenith":
            local = np.einsum("lij,lj->li", near, line)
            value, slope = _zenith(local)
            flat_m, radius_m = length_m * np.sin(value), np.sqrt(self._prime_m * self._meridian_m)[at]
            value -= self._refraction * flat_m / (2 * radius_m)
            gradient = np.einsum("li,lij->lj", slope, near)
            tilt[:, :2] = local[:, :2] / ((flat_m + TINY_M) * radius_m)[:, None]  # the vertical moves with the point
        else:
            value, gradient[:, BASELINE.index(kind)] = line[:, BASELINE.index(kind)], 1
        ends = [-np.einsum("lij,lj->li", near, gradient) - tilt, np.einsum("lij,lj->li", far, gradient)]
        return value, np.stack(ends, axis=1)


def space_of(network: Network, xyz: Floats) -> Plane:
    return Earth(xyz, network.grid, network.refraction) if network.grid else Plane(xyz, network.refraction)


def _zenith(line: Floats) -> tuple[Floats, Floats]:
    flat_m = np.hypot(line[:, 0], line[:, 1]) + TINY_M
    gradient = line * (line[:, 2] / flat_m)[:, None]
    gradient[:, 2] = -flat_m
    return np.arctan2(flat_m, line[:, 2]), gradient / (flat_m**2 + line[:, 2] ** 2)[:, None]
