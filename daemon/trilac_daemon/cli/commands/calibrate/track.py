"""`trilac calibrate track`."""

from math import dist

from trilac_daemon.cli.arguments import ConfigArgument, JsonOption
from trilac_daemon.cli.commands.calibrate._constants import HoldScaleOption, Sample, report
from trilac_daemon.cli.commands.calibrate._sightings import sightings
from trilac_daemon.cli.ranging import DeviceOption, load_with_stations, ranging_unit
from trilac_daemon.cli.recordings import DateOption, InputsOption, JournalOption, recorded_steps
from trilac_solver.errors import NoSolutionError
from trilac_solver.ranging.station import indices_by_code


def command(
    config: ConfigArgument,
    journal: JournalOption = None,
    inputs: InputsOption = None,
    date: DateOption = None,
    hold_scale: HoldScaleOption = False,
    device: DeviceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find constants and scale from ranges along a GNSS track.

    Give a journal or logs, taken while GNSS could be trusted.
    Any error in the datum operation or in a station's coordinates goes into the constants.

    \b
    Example:
      trilac calibrate track survey.toml --journal journal
    """
    project, geodesy = load_with_stations(config)
    unit, ellipsoid = ranging_unit(project, device), geodesy.ellipsoid
    points = [ellipsoid.geocentric(s.lat, s.lon, s.height_m) for s in project.stations]
    samples, blocks, indices = [], [], indices_by_code(project.stations)
    for code, seen in sightings(project, unit, recorded_steps(project, inputs, journal, date)).items():
        if (index := indices.get(code)) is not None:
            for each in seen:
                antenna = ellipsoid.geocentric(*geodesy.from_wgs84(each.lat, each.lon), unit.height_m)
                samples.append(Sample(index, each.reading_m, dist(antenna, points[index])))
                blocks.append(each.block)
    if not samples:
        raise NoSolutionError(f"no range of {unit.name} is to a station of {config}; check the codes")
    report(project, unit, samples, blocks=blocks, hold_scale=hold_scale, as_json=as_json)
