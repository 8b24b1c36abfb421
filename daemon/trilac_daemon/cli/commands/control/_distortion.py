"""The chart of `grid design`: how far two grids are from the ground over a site."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from trilac_solver.control.lines import radius_m
from trilac_solver.control.marks import Mark
from trilac_solver.errors import InputError
from trilac_solver.geodesy.grid import Grid

NODES = 60
MIN_SPAN_M = 2000.0


def draw_distortion(path: Path, marks: Sequence[Mark], local: Grid, old: Grid, height_m: float) -> None:
    """`marks` are on the `local` grid."""
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: a chart is PNG, SVG or PDF; give it one of those endings")
    points = np.array([mark.on_grid() for mark in marks]) * local.unit_m
    middle, half_m = (points.min(0) + points.max(0)) / 2, 0.7 * max(np.ptp(points, axis=0).max(), MIN_SPAN_M)
    east, north = np.meshgrid(*(np.linspace(value - half_m, value + half_m, NODES) for value in middle))
    lat, lon = local.from_grid(east / local.unit_m, north / local.unit_m)
    raised = 1 + height_m / radius_m(local.ellipsoid, float(lat.mean()))
    figure = Figure(figsize=(12, 5.5), layout="constrained")
    figure.suptitle(f"Grid distance minus ground distance, at an ellipsoidal height of {height_m:.0f} m")
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, grid, name in zip(panels, (local, old), ("Local Transverse Mercator", old.name), strict=True):
        ppm = 1e6 * (grid.scale_factor(lat, lon) / raised - 1)
        bands = axes.contourf(east / 1000, north / 1000, ppm, levels=10, cmap="YlGnBu", alpha=0.6)
        figure.colorbar(bands, ax=axes, label="ppm (mm per km)")
        axes.plot(*(points.T / 1000), "k^")
        for mark, point in zip(marks, points / 1000, strict=True):
            axes.annotate(mark.name, point, xytext=(5, 4), textcoords="offset points", parse_math=False)
        axes.set(title=f"{name}: {ppm.min():z.1f} to {ppm.max():z.1f} ppm", xlabel="local easting (km)", aspect=1)
        axes.ticklabel_format(useOffset=False)
    panels[0].set_ylabel("local northing (km)")
    figure.savefig(path, dpi=110)
