"""An export recomputes no position, so a corrected calibration or offset must not seem to have been applied."""

from collections.abc import Mapping, Sequence

from trilac_daemon.config.project import Project

_MEASURED = {"scale", "height_m", "forward_m", "starboard_m", "draft_m", "latency_s", "poll_interval_s"}
SAME_DRAFT_M = 0.001


def unapplied(given: Project, logged: Sequence[Project], drafts_m: Mapping[str, float]) -> list[str]:
    """A warning, if `given` differs from the projects that were logged, or from the soundings' own drafts."""
    wanted = _setup(given)
    changed = {name for project in logged for name, was in _setup(project).items() if wanted.get(name, was) != was}
    for device in given.config.devices:
        draft_m = device.draft_m
        if draft_m is not None and abs(drafts_m.get(device.name, draft_m) - draft_m) > SAME_DRAFT_M:
            changed.add(f"device {device.name}")
    if not changed:
        return []
    return [
        f"The configuration given differs from the one that made these data, in {', '.join(sorted(changed))}. "
        "That is not applied: to reprocess, use `trilac replay`"
    ]


def _setup(project: Project) -> dict[str, object]:
    devices = {f"device {device.name}": device.model_dump(include=_MEASURED) for device in project.config.devices}
    return {**devices, **{f"station {station.name}": station for station in project.stations}}
