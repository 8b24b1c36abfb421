"""Reduces a measured depth to chart datum, and states its uncertainty and order. All uncertainties are at 95%."""

from math import hypot, sqrt
from typing import Any, cast

from trilac_daemon.config.survey import SurveyConfig, UncertaintyConfig
from trilac_daemon.engine.pose import rounded
from trilac_daemon.messages import Sounding
from trilac_solver.iho import best_order
from trilac_solver.statistics import SIGMAS_95_LINEAR
from trilac_solver.survey import flags
from trilac_solver.survey.tide import Tide


def waterline_tvu_m(measured_m: float, sounder_m: float | None, sigma: UncertaintyConfig) -> float:
    """Of the depth below the waterline. `sounder_m` is the device's own sigma, if it has one."""
    sound_speed_m = measured_m * sigma.sound_speed_percent / 100
    return SIGMAS_95_LINEAR * hypot(sounder_m or sigma.sounder_m, sound_speed_m, sigma.draft_m, sigma.heave_m)


def reduced(
    depth_m: float | None,
    thu_m: float | None,
    tvu_m: float | None,
    found: list[str],
    time_s: float,
    tide: Tide | None,
    sigma: UncertaintyConfig,
) -> dict[str, Any]:
    """The fields of a sounding that hang on the tide, from the depth below the waterline and its uncertainty."""
    tide_m = rounded(tide.at(time_s)) if tide else None
    if tide_m is None:
        found = [*found, flags.TIDE_GAP if tide else flags.NO_TIDE]
    elif depth_m is not None and tvu_m is not None:
        depth_m, tvu_m = depth_m - tide_m, hypot(tvu_m, SIGMAS_95_LINEAR * sigma.tide_m)
    depth_m, thu_m, tvu_m, order = rounded(depth_m), rounded(thu_m), rounded(tvu_m), None
    if depth_m is not None and thu_m is not None and tvu_m is not None and flags.UNUSABLE.isdisjoint(found):
        order = best_order(thu_m, tvu_m, depth_m)
    return {"tide_m": tide_m, "depth_m": depth_m, "thu_m": thu_m, "tvu_m": tvu_m, "order": order, "flags": found}


def with_tide(sounding: Sounding, time_s: float, tide: Tide | None, survey: SurveyConfig) -> Sounding:
    """The sounding as another tide would have made it. `survey` is the configuration that it was made with."""
    measured_m, tvu_m, sigma = sounding["measured_m"], sounding["tvu_m"], survey.uncertainty
    if tvu_m is not None and sounding["tide_m"] is not None:
        tvu_m = sqrt(max(tvu_m**2 - (SIGMAS_95_LINEAR * sigma.tide_m) ** 2, 0.0))
    found = [flag for flag in sounding["flags"] if flag not in (flags.NO_TIDE, flags.TIDE_GAP)]
    depth_m = None if measured_m is None else measured_m + sounding["draft_m"]
    return cast(Sounding, {**sounding, **reduced(depth_m, sounding["thu_m"], tvu_m, found, time_s, tide, sigma)})
