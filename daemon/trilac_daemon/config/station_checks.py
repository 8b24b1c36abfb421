"""The slips that people make in a list of stations. What must be one is an error; what may be one, a warning."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from math import dist

from trilac_daemon.config.stations import Entry
from trilac_solver.errors import NoSolutionError
from trilac_solver.geodesy.area import LatLon, outside_deg
from trilac_solver.geodesy.ellipsoid import WGS84
from trilac_solver.geodesy.grid import GRID_MARGIN_DEG, Grid
from trilac_solver.ranging.station import Station, code_key

COINCIDENT_M = 0.05  # less than an antenna's width; UWB anchors may stand only a metre apart
FAR_OUTSIDE_DEG = 3.0  # half a UTM zone past the edge of the grid's area
ODD_APART_M = 50e3  # from here on, a slip that would explain the distance is worth a word
FAR_APART_M = 500e3  # beyond any line of sight
ABSURD_APART_M = 2000e3  # beyond any ranging chain
EXPLAINS = 0.2  # a slip explains a distance if mending it leaves this fraction
MAX_VOTERS = 50  # stations that are compared with all others to find the middle one


def check_stations(entries: Sequence[Entry], stations: Sequence[Station], grid: Grid | None) -> list[str]:
    """Raises InputError, or returns warnings."""
    if not stations:
        return []
    _check_names(entries, stations)
    warnings = _check_area(entries, stations, grid) if grid else []
    warnings += _check_spread(entries, stations, grid)
    _check_apart(entries, stations)
    return warnings


def _check_names(entries: Sequence[Entry], stations: Sequence[Station]) -> None:
    names: dict[str, Station] = {}
    codes: dict[str, Station] = {}
    for entry, station in zip(entries, stations, strict=True):
        if names.setdefault(code_key(station.name), station) is not station:
            raise entry.error("duplicate name: an earlier station has it too; rename one", "name")
        code = station.code or station.name
        if (other := codes.setdefault(code_key(code), station)) is not station:
            raise entry.error(f'duplicate code {code}: station "{other.name}" has it too; give each its own', "code")


def _check_area(entries: Sequence[Entry], stations: Sequence[Station], grid: Grid) -> list[str]:
    area = grid.area_of_use
    for entry, station in zip(entries, stations, strict=True):
        if outside_deg(area, [(station.lat, station.lon)]) > FAR_OUTSIDE_DEG:
            for question, place in _slips(entry, station, grid):
                if outside_deg(area, [place]) <= GRID_MARGIN_DEG:
                    raise entry.error(f"lies far outside the area of {grid.name}: {question} If not, correct the crs")
        try:
            grid.to_grid(station.lat, station.lon)
        except NoSolutionError as error:
            raise entry.error(f"{error}; correct the station or the crs") from None
    # Near Greenwich a lost sign moves a survey only a little way out of its zone.
    east = all(station.lon > 0 and outside_deg(area, [(station.lat, station.lon)]) for station in stations)
    if east and entries[0].config.lat is not None and not outside_deg(area, [(s.lat, -s.lon) for s in stations]):
        return [f"every station lies east of the area of {grid.name}: is the west sign missing from their longitudes?"]
    return []


def _check_spread(entries: Sequence[Entry], stations: Sequence[Station], grid: Grid | None) -> list[str]:
    def apart_m(station: Station, place: LatLon) -> float:
        return dist(WGS84.geocentric(station.lat, station.lon), WGS84.geocentric(*place))

    def dissent(station: Station) -> tuple[int, float, float]:
        """Signs get lost more often than added, so a tie goes to the west and the south."""
        far = sum(apart_m(station, (other.lat, other.lon)) > ODD_APART_M for other in stations[:MAX_VOTERS])
        return far, station.lon, station.lat

    middle = min(stations[:MAX_VOTERS], key=dissent)
    warnings = []
    for entry, station in zip(entries, stations, strict=True):
        if (away_m := apart_m(middle, (station.lat, station.lon))) < ODD_APART_M:
            continue
        slips = [(apart_m(middle, place), question) for question, place in _slips(entry, station, grid)]
        left_m, question = min(slips, default=(away_m, ""))
        explained = left_m < EXPLAINS * away_m
        text = (
            f'is {away_m / 1000:.0f} km from station "{middle.name}": {question if explained else "check its position"}'
        )
        if away_m > (FAR_APART_M if explained else ABSURD_APART_M):
            raise entry.error(text)
        if explained or away_m > FAR_APART_M:
            warnings.append(f"{entry.where('')}: {text}")
    return warnings


def _slips(entry: Entry, station: Station, grid: Grid | None) -> Iterator[tuple[str, LatLon]]:
    """Where the station would be, had each common slip been made."""
    config, lat, lon = entry.config, station.lat, station.lon
    if grid and config.easting is not None and config.northing is not None:
        with suppress(NoSolutionError):
            yield "are easting and northing swapped?", grid.from_grid(config.northing, config.easting)
        return
    west = "is the west sign (W or -) missing from its longitude?"
    yield west if lon > 0 else "should its longitude be east?", (lat, -lon)
    if lat > 0:
        yield "is the south sign (S or -) missing from its latitude?", (-lat, lon)
        if lon > 0:
            yield "are the south and west signs missing?", (-lat, -lon)
    if abs(lon) <= 90:
        yield "are latitude and longitude swapped?", (lon, lat)
        yield "are latitude and longitude swapped, and the west sign missing?", (lon, -lat)


def _check_apart(entries: Sequence[Entry], stations: Sequence[Station]) -> None:
    points = sorted((WGS84.geocentric(s.lat, s.lon, s.height_m), place) for place, s in enumerate(stations))
    for start, (point, place) in enumerate(points):
        for index in range(start + 1, len(points)):
            other, other_place = points[index]
            if other[0] - point[0] > COINCIDENT_M:
                break
            if dist(point, other) < COINCIDENT_M:
                first, second = sorted((place, other_place))
                raise entries[second].error(
                    f'is coincident with station "{stations[first].name}": they have the same position; correct one'
                )
