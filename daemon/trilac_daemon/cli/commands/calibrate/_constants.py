"""Fits and prints a unit's constants and scale, whichever way the distances are known."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import orjson
import typer

from trilac_daemon.config.devices import DeviceConfig
from trilac_daemon.config.project import Project

HoldScaleOption = Annotated[bool, typer.Option("--hold-scale", help="Keep the configured scale, whatever is found.")]

SIGNIFICANT_SIGMAS = 3.0


class Sample(NamedTuple):
    station: int
    reading_m: float
    distance_m: float


def quoted(name: str) -> str:
    return orjson.dumps(name).decode()


def report(
    project: Project,
    unit: DeviceConfig,
    samples: Sequence[Sample],
    *,
    rejected: Sequence[int] = (),
    blocks: Sequence[int] | None = None,
    hold_scale: bool,
    as_json: bool,
) -> None:
    """`rejected` has the station of each reading that was left out beforehand."""
    import numpy as np

    from trilac_solver.ranging.calibration import calibrate

    stations, readings_m, distances_m = (np.array(column) for column in zip(*samples, strict=True))
    indices, remotes = np.unique(stations, return_inverse=True)
    readings_m = readings_m * project.config.refraction_factor()
    grouped = None if blocks is None else np.array(blocks)
    free = calibrate(remotes, readings_m, distances_m, None, grouped)
    # A scale that cannot be told from the configured one would only spoil the constants.
    adopted = bool(
        free and not hold_scale and abs(free.scale.value - unit.scale) > SIGNIFICANT_SIGMAS * free.scale.sigma
    )
    fit = free if adopted else calibrate(remotes, readings_m, distances_m, unit.scale, grouped)
    assert fit
    constants = {
        project.stations[index].name: {
            "calibration_m": round(constant.value, 4),
            "sigma_m": round(constant.sigma, 4),
            "readings": int((fit.kept & (remotes == remote)).sum()),
            "rejected": int((~fit.kept & (remotes == remote)).sum()) + rejected.count(index),
        }
        for remote, (index, constant) in enumerate(zip(indices.tolist(), fit.constants_m, strict=True))
    }
    if as_json:
        estimate = free and {"value": free.scale.value, "sigma": free.scale.sigma, "adopted": adopted}
        result = {"device": unit.name, "scale": fit.scale.value, "scale_estimate": estimate, "stations": constants}
        print(orjson.dumps(result | {"scatter_m": round(fit.scatter_m, 4)}).decode())
        return
    print(f"# Uncertainties are one sigma. One reading scatters by {fit.scatter_m:.2f} m.")
    if absent := [station.name for station in project.stations if station.name not in constants]:
        print(f"# No readings of {', '.join(absent)}.")
    for name, found in constants.items():
        if isinstance(file := project.config.stations, str):
            print(f"\n# In {file}, under calibration_m in the row of {name}:")
        else:
            print(f"\n# In the [[stations]] table with name = {quoted(name)}:")
        counts = f"{found['readings']} readings, {found['rejected']} rejected"
        print(f"calibration_m = {found['calibration_m']:z.3f}  # ± {found['sigma_m']:.3f}; {counts}")
    print(f"\n# In the [[devices]] table with name = {quoted(unit.name)}:")
    note = "held: the distances do not vary enough to show it"
    if free:
        note = f"± {free.scale.sigma:.7f}"
        note = note if adopted else f"held; the readings give {free.scale.value:.7f} {note}"
    print(f"scale = {fit.scale.value:.7f}  # {note}")
