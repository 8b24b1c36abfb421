"""The accuracy to expect from the stations, over a window of the grid."""

from collections.abc import Collection

import numpy as np

from trilac_daemon.config.project import Project
from trilac_dashboard.chart import Accuracy, Extent
from trilac_solver.ranging.coverage import predict
from trilac_solver.ranging.station import DEFAULT_SIGMA_M

COLUMNS, ROWS = 72, 54


def accuracy_over(project: Project, extent: Extent, disabled: Collection[str]) -> Accuracy:
    """For the first ranging unit, as `trilac plan` predicts it."""
    unit = next((device for device in project.config.devices if device.kind == "ranges"), None)
    if not (unit and (geodesy := project.geodesy)):
        return Accuracy(major_m=[])
    eastings, northings = np.linspace(extent[0], extent[2], COLUMNS), np.linspace(extent[1], extent[3], ROWS)
    lat, lon = geodesy.from_grid(np.tile(eastings, ROWS), np.repeat(northings, COLUMNS))
    stations = [station for station in project.stations if station.name not in disabled]
    sigma_m = unit.sigma_m or DEFAULT_SIGMA_M
    major_m = predict(geodesy.ellipsoid, stations, lat, lon, height_m=unit.height_m, sigma_m=sigma_m).major95_m
    rows = major_m.reshape(ROWS, COLUMNS).round(5).tolist()
    return Accuracy(major_m=[[value if value < np.inf else None for value in row] for row in rows])
