import csv
import io
import json
import math

import pytest
from pyproj import CRS, Transformer

from tests.support.cli import trilac
from tests.support.sailing import CAMPECHE, chords, moved

THESIS = ("A=11909", "B=20711", "C=18052")


def fix(*args):
    done = trilac("fix", *args, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def on_grid(message):
    return message["grid"]["easting"], message["grid"]["northing"]


def test_the_thesis_ranges_give_the_rigorous_position():
    message = fix(CAMPECHE, *THESIS)
    assert math.dist(on_grid(message), (587023.12, 2134790.68)) < 0.02
    assert [each["residual_m"] for each in message["ranges"]] == pytest.approx([-0.37, 0.54, -0.44], abs=0.006)
    assert (message["status"], round(message["hdop"], 2)) == ("good", 1.19)
    # With one degree of freedom every |w| is the root of the unit variance, and r is a residual's share of it.
    squares = 0.37**2 + 0.54**2 + 0.44**2
    assert message["unit_variance"] == pytest.approx(squares, abs=0.01)
    assert [abs(each["w"]) for each in message["ranges"]] == pytest.approx([squares**0.5] * 3, abs=0.01)
    assert message["ranges"][0]["mde_m"] == pytest.approx(4.132 * squares**0.5 / 0.37, abs=0.1)


def test_external_reliability_is_what_the_worst_marginal_error_does():
    plain, shifts_m = fix(CAMPECHE, *THESIS), []
    for wrong in plain["ranges"]:
        args = [f"{each['station']}={each['range_m'] + each['mde_m'] * (each is wrong)}" for each in plain["ranges"]]
        shifts_m.append(math.dist(on_grid(fix(CAMPECHE, *args)), on_grid(plain)))
    assert plain["external_reliability_m"] == pytest.approx(max(shifts_m), abs=0.02)


def test_the_thesis_method_gives_the_printed_position():
    assert math.dist(on_grid(fix(CAMPECHE, *THESIS, "--method", "thesis")), (587011.604, 2134786.911)) < 0.15


@pytest.mark.parametrize(
    ("crs", "vessel", "reach_m", "station_height_m"),
    [
        ("EPSG:32631", (52.0, 3.2), 15e3, 20),
        ("EPSG:32718", (-12.2, -77.4), 15e3, 20),
        ("EPSG:32617", (0.01, -80.6), 15e3, 20),  # the equator
        ("EPSG:32760", (-16.9, 179.99), 15e3, 20),  # the antimeridian
        ("EPSG:32701", (-16.9, 179.99), 15e3, 20),
        ("EPSG:32615", (28.5, -89.99), 15e3, 20),  # the edge of a zone
        ("EPSG:32633", (79.0, 11.0), 15e3, 20),
        ("EPSG:2263", (40.5, -73.8), 15e3, 20),  # feet
        ("EPSG:32719", (-23.0, -71.0), 70e3, 2400),
        ("EPSG:24878", (-5.0, -78.0), 70e3, 2400),  # a datum far from WGS 84
    ],
)
def test_exact_ranges_are_recovered_anywhere(tmp_path, crs, vessel, reach_m, station_height_m):
    geod, text, args = CRS(crs).get_geod(), f'[geodesy]\ncrs = "{crs}"\n', []
    for name, (east, north), calibration_m in (("A", (-0.6, 0.8), 2.5), ("B", (0.8, 0.6), 0), ("C", (0.6, -0.8), -1)):
        lat, lon = moved(vessel, east * reach_m, north * reach_m, geod)
        text += f'[[stations]]\nname = "{name}"\nlat = {lat}\nlon = {lon}\n'
        text += f"height_m = {station_height_m}\ncalibration_m = {calibration_m}\n"
        args.append(f"{name}={(chords(geod)((*vessel, 12), (lat, lon, station_height_m)) - calibration_m) / 1.0003}")
    config = tmp_path / "survey.toml"
    config.write_text(text + '[[devices]]\nname = "u"\ndriver = "trisponder"\nheight_m = 12\nscale = 1.0003\n')
    expected = Transformer.from_crs(CRS(crs).geodetic_crs, crs, always_xy=True).transform(*vessel[::-1])
    assert math.dist(on_grid(fix(config, *args)), expected) < 0.002


def test_weather_corrects_the_readings_as_browne_lopez_does(tmp_path):
    # 25 °C dry, 20 °C wet, 760 mmHg, by his Essen-Froome form, which the product does not use.
    vapour, kelvin = 17.54 - 0.00066 * 1.023 * 760 * 5, 298.15
    index = 1 + 1e-6 * (103.49 * (760 - vapour) / kelvin + 86.26 / kelvin * (1 + 5748 / kelvin) * vapour)
    config = tmp_path / "survey.toml"
    config.write_text(
        CAMPECHE.read_text() + "\n[weather]\ntemperature_c = 25\nwet_bulb_c = 20\npressure_hpa = 1013.25\n"
    )
    assert fix(config, *THESIS)["ranges"][1]["range_m"] == pytest.approx(20711 * 1.00032 / index, abs=0.005)


@pytest.mark.parametrize(
    ("args", "code", "words"),
    [
        (["A=11909", "B=20711"], 1, "side"),
        (["A=100", "B=100", "--side", "right"], 1, "do not meet"),
        (["A=11909"], 1, "two stations"),
        (["A=11909", "Z=5"], 2, "A, B, C, D"),
        (["A=11909", "B=far"], 2, "B=far"),
        (["A=11909", "B=-3"], 2, "B=-3"),
        (["A=11909", "72=11909"], 2, "two readings"),
        (["11909"], 2, "STATION=METRES"),
        ([], 2, "--table"),
    ],
)
def test_failures_say_why(args, code, words):
    done = trilac("fix", CAMPECHE, *args)
    assert (done.returncode, done.stdout) == (code, "")
    assert words in done.stderr


@pytest.mark.parametrize("method", ["rigorous", "thesis"])
def test_a_table_keeps_its_columns_and_gains_the_single_fixes(tmp_path, method):
    table = tmp_path / "ranges.csv"
    text = "Línea 4\n\nevent;a;b;c;nota\n1;11909;20711;18052;sí\n2;11909,5;20711;;\n3;100;100;0;\n"
    table.write_text(text, encoding="utf-16")
    done = trilac("fix", CAMPECHE, "--table", table, "--method", method)
    first, second, third = csv.DictReader(io.StringIO(done.stdout))
    single = fix(CAMPECHE, *THESIS, "--method", method)
    assert (float(first["easting"]), float(first["northing"])) == pytest.approx(on_grid(single), abs=0.002)
    assert (float(first["lat"]), float(first["lon"])) == pytest.approx((single["lat"], single["lon"]), abs=2e-8)
    assert (first["event"], first["nota"], first["status"]) == ("1", "sí", "good")
    assert [(row["easting"], row["status"]) for row in (second, third)] == [("", "ambiguous"), ("", "no-fix")]


def test_swapped_ranges_are_not_blamed_on_the_side(tmp_path):
    trilac("init", tmp_path)
    done = trilac("fix", tmp_path / "survey.toml", "A=11909", "B=18052", "C=20711")
    assert done.returncode == 1 and "contradict" in done.stderr and "side" not in done.stderr
