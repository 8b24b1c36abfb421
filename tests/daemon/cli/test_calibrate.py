import dataclasses
import json
import math
import random
import tomllib

import pytest
import tomlkit

from tests.support.cli import trilac
from tests.support.sailing import CAMPECHE, THESIS_FIX, campeche, moved, simulated
from trilac_daemon.messages import iso_time
from trilac_drivers.simulator.faults import Blunder

CONSTANTS_M = {"A": 3.0, "B": -2.0, "C": 0.0, "D": 7.5}
ABOARD = {"poll_interval_s": 0.2, "latency_s": 0.3, "forward_m": 8.0, "height_m": 9.0}


def calibrated(*args):
    done = trilac("calibrate", *args)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout) if "--json" in args else done.stdout


def recorded(folder, lines, duration_s, scale=1.0, stations="ABCD"):
    """Logs of a unit with `CONSTANTS_M` and a burst of blunders, and a configuration that knows of neither."""
    truth = campeche(dmu={**ABOARD, "scale": scale}, gps={}, gyro=True)
    true_stations = tuple(dataclasses.replace(s, calibration_m=CONSTANTS_M[s.name]) for s in truth.stations)
    faults = [Blunder("D", 60, 100, 130)]
    simulation = simulated(dataclasses.replace(truth, stations=true_stations), 10.0, lines, faults=faults)
    logs = {"dmu": [], "gps": [], "gyro": []}
    for time_s, device, data in simulation.emissions(duration_s):
        logs[device] += [f"{iso_time(time_s)} {line}\n" for line in data.decode().splitlines()]
    config = campeche(stations, dmu=ABOARD, gps={}, gyro=True).config.model_dump(mode="json", exclude_defaults=True)
    (folder / "survey.toml").write_text(tomlkit.dumps(config))
    for device, text in logs.items():
        (folder / device).write_text("".join(text))
    return folder / "survey.toml", [arg for device in logs for arg in ("--input", f"{device}={folder / device}")]


def legs(*corners_m):
    return [[moved(THESIS_FIX, *corner) for corner in corners_m]]


def test_one_baseline_gives_constants_and_chauvenet_rejects_the_wild_reading(tmp_path):
    table = tmp_path / "baseline.csv"
    table.write_text("Station;Reading\n" + "".join(f"72;{m}\n" for m in ("2503,1", "2502,9") * 4 + ("2519,0",)))
    result = calibrated("baseline", CAMPECHE, table, "--distance-m", 2500, "--json")
    # The standard error of eight readings that are each 0.1 from their mean.
    assert result["stations"] == {"A": {"calibration_m": -3.0, "sigma_m": 0.0378, "readings": 8, "rejected": 1}}
    assert result["scale_estimate"] is None
    assert tomllib.loads(calibrated("baseline", CAMPECHE, table, "--distance-m", 2500)) == {
        "calibration_m": -3,
        "scale": 1,
    }


def test_two_baselines_give_the_scale_too(tmp_path):
    noise, rows = random.Random(1), ["station,reading_m,distance_m"]
    for name, constant_m in CONSTANTS_M.items():
        rows += [f"{name},{(m - constant_m) / 1.0004 + noise.gauss():.1f},{m}" for m in (2000, 14000) * 30]
    (tmp_path / "baseline.csv").write_text("\n".join(rows))
    result = calibrated("baseline", CAMPECHE, tmp_path / "baseline.csv", "--json")
    assert result["scale_estimate"]["sigma"] == pytest.approx(1 / 6000 / math.sqrt(240), rel=0.2)
    assert result["scale"] == pytest.approx(1.0004, abs=4e-5)
    assert {name: s["calibration_m"] for name, s in result["stations"].items()} == pytest.approx(CONSTANTS_M, abs=0.5)


def test_a_range_goes_to_the_station_with_its_code_though_another_has_that_name(tmp_path):
    config, inputs = recorded(tmp_path, legs((-2000, -2000), (2500, -2000)), 90)
    config.write_text(config.read_text().replace('name = "A"', 'name = "74"').replace('name = "B"', 'name = "72"'))
    found = calibrated("track", config, *inputs, "--hold-scale", "--json")["stations"]
    assert [found[name]["calibration_m"] for name in ("74", "72")] == pytest.approx([3.0, -2.0], abs=0.6)


@pytest.mark.parametrize("scale", [1.0, 1.0005])
def test_a_track_with_gnss_gives_constants_and_scale_within_their_uncertainty(tmp_path, scale):
    config, inputs = recorded(tmp_path, legs((-2000, -2000), (2500, -2000), (2500, 2500)), 900, scale)
    result = calibrated("track", config, *inputs, "--json")
    assert result["scale_estimate"]["adopted"] == (scale != 1)
    assert abs(result["scale"] - scale) <= 3 * result["scale_estimate"]["sigma"] < 2e-4
    for name, found in result["stations"].items():
        assert abs(found["calibration_m"] - CONSTANTS_M[name]) < 3.5 * found["sigma_m"] < 3
    assert result["stations"]["D"]["rejected"] >= 30


def test_a_station_is_located_from_a_track_that_turns(tmp_path):
    config, inputs = recorded(tmp_path, legs((-2000, -2000), (2500, -2000), (2500, 2500)), 900, stations="ABC")
    text = calibrated("locate", config, 78, *inputs, "--calibration-m", 7.5)
    (found,), truth = tomllib.loads(text)["stations"], campeche()
    easting, northing = truth.geodesy.to_grid(truth.stations[3].lat, truth.stations[3].lon)
    assert abs(found["easting"] - easting) < 3.5 * found["sigma_east_m"] < 2
    assert abs(found["northing"] - northing) < 3.5 * found["sigma_north_m"] < 2
    config.write_text(config.read_text() + "\n" + text)
    assert trilac("check", config).returncode == 0


def test_a_straight_track_cannot_tell_the_side_unless_told(tmp_path):
    config, inputs = recorded(tmp_path, legs((-2000, 0), (9000, 0)), 500, stations="ABC")
    done = trilac("calibrate", "locate", config, 78, *inputs, "--calibration-m", 7.5)
    assert (done.returncode, "too straight" in done.stderr) == (1, True)
    found = calibrated("locate", config, 78, *inputs, "--calibration-m", 7.5, "--near", 598000, 2127000, "--json")
    truth = campeche()
    expected = truth.geodesy.to_grid(truth.stations[3].lat, truth.stations[3].lon)
    assert math.dist((found["easting"], found["northing"]), expected) < 5
