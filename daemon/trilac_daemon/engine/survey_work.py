"""What is done with the track: the `position` message, and the survey that hangs on it. All times are UTC."""

from collections.abc import Mapping
from math import hypot
from typing import Any

from trilac_daemon.actions import MarkEvent, MarkTarget, SelectLine
from trilac_daemon.config.devices import DeviceConfig
from trilac_daemon.engine.navigator import Navigator
from trilac_daemon.engine.pose import Pose, ellipse_fields, rounded
from trilac_daemon.messages import Outbox
from trilac_drivers.observations import Depth
from trilac_solver.errors import InputError, NoSolutionError


class SurveyWork:
    def __init__(self, navigator: Navigator, outbox: Outbox, memory: Mapping[str, Any]) -> None:
        self._navigator, self._outbox = navigator, outbox

    def pose(self, pose: Pose) -> None:
        assert self._navigator.geodesy
        try:
            place = self._navigator.geodesy.place(pose.lat, pose.lon)
        except NoSolutionError:
            return
        fields = {
            **place,
            "source": pose.source,
            "ellipse95": ellipse_fields(pose.covariance),
            "speed_mps": rounded(hypot(*pose.velocity_mps)) if pose.velocity_mps else None,
            "course_deg": rounded(pose.course_deg),
            "heading_deg": rounded(pose.heading_deg),
            "separation_m": rounded(pose.separation_m),
            "line": None,
            "pipeline": None,
            "towfish": None,
        }
        self._outbox.post("position", pose.time_s, fields)

    def depth(self, device: DeviceConfig, ping: Depth, time_s: float) -> None:
        """`time_s` has the device's latency taken off."""

    def act(self, action: SelectLine | MarkEvent | MarkTarget, time_s: float) -> None:
        raise InputError(f"{action.action} needs a survey")

    def tick(self, time_s: float) -> None:
        """Once a second."""

    def finish(self) -> None:
        """The input has ended."""

    def memory(self) -> dict[str, Any]:
        return {}
