"""How the grid lies on the Earth, as the chart needs it."""

from trilac_dashboard.chart import Point, Site
from trilac_solver.errors import NoSolutionError
from trilac_solver.geodesy.datum import Geodesy

STEP_M = 10.0  # small beside the Earth, large beside rounding


def site_at(geodesy: Geodesy, point: Point) -> Site | None:
    """Both steps are measured, so that a projection whose scale depends on direction is drawn truly too."""

    def per_metre(azimuth_deg: float) -> Point:
        to_lon, to_lat, _ = geodesy.geod.fwd(lon, lat, azimuth_deg, STEP_M)
        here, there = geodesy.to_grid(lat, lon), geodesy.to_grid(to_lat, to_lon)
        return (there[0] - here[0]) / STEP_M, (there[1] - here[1]) / STEP_M

    try:
        lat, lon = geodesy.from_grid(*point)
        wgs84 = geodesy.to_wgs84(lat, lon)
        return Site(point=point, lat=wgs84[0], lon=wgs84[1], east=per_metre(90), north=per_metre(0))
    except NoSolutionError:
        return None
