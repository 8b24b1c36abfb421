import json
import tomllib
from math import dist

import pytest
from pytest import approx

from tests.support.cli import trilac
from tests.support.control import assert_points, control, example, near, points, refused, sexagesimal, table
from trilac_daemon.bundled import examples_dir
from trilac_daemon.config.project import project_from
from trilac_solver.geodesy.datum import Geodesy
from trilac_solver.geodesy.ellipsoid import WGS84, Frame
from trilac_solver.geodesy.grid import Grid

KNOWN = examples_dir() / "control" / "known.csv"


def lima(tmp_path, header, positions, heights):
    return table(tmp_path / "marks.csv", header, [(name, *positions[name], heights.get(name)) for name in positions])


def test_the_thesis_local_transverse_mercator(tmp_path):
    data = example("ltm/ltm_projection")
    printed, ppm = data["printed"], data["recomputed"]["grid_minus_ground_ppm"]
    marks = lima(tmp_path, "name,lat,lon,h", data["inputs"]["geographic"], data["inputs"]["h_ellipsoidal"])
    thesis = ("grid", "design", marks, "--meridian", -77.5, "--scale", data["recomputed"]["k0"])
    report = control(*thesis)
    assert_points(report["marks"], printed["ltm"], 0.001)
    assert {mark["name"]: mark["scale"] for mark in report["marks"]} == approx(printed["point_scale"], abs=2e-9)
    assert {mark["name"]: mark["new_grid_ppm"] for mark in report["marks"]} == approx(ppm["ltm_thesis"], abs=0.1)
    assert {mark["name"]: mark["old_grid_ppm"] for mark in report["marks"]} == approx(ppm["utm"], abs=0.1)
    anchored = control(*thesis, "--anchor", "B")
    assert_points(anchored["marks"], printed["shifted"], 0.001)
    assert "differ from it by up to 70." in anchored["warnings"][0]
    assert max(abs(mark["new_grid_ppm"]) for mark in control("grid", "design", marks)["marks"]) < 1.7


def test_the_teaching_example(tmp_path):
    data = example("ltm/ltm_teaching_example")
    marks = lima(tmp_path, "name,lat,lon,h", data["inputs"]["geographic"], {})
    report = control("grid", "design", marks, "--meridian", "77 30 W", "--height-m", data["inputs"]["mean_height"])
    assert_points(report["marks"], data["printed"]["ltm"], 0.002)


@pytest.mark.parametrize(
    ("crs", "place"),
    [
        ("EPSG:32615", (19.0, -92.0)),
        ("EPSG:26715", (19.0, -92.0)),
        ("EPSG:24878", (-12.1, -77.1)),
        ("EPSG:27572", (47.0, -2.0)),
        ("+proj=utm +zone=15 +ellps=clrk66 +towgs84=-2,124.7,196", (19.0, -92.0)),
        ("EPSG:32760", (-17.0, 179.995)),
        ("EPSG:3031", (-77.8, 166.7)),
    ],
)
def test_the_design_is_a_crs_for_the_daemon_on_the_same_datum(tmp_path, crs, place):
    other = place[0] + 0.01, (place[1] + 180.01) % 360 - 180
    marks = table(tmp_path / "marks.csv", "name,lat,lon,h", [("A", *place, 800), ("B", *other, 800)])
    printed = trilac("control", "grid", "design", marks, "--crs", crs, "-o", tmp_path / "local.csv").stdout
    survey = tomllib.loads(printed[printed.index("[geodesy]") :])
    project = project_from(
        survey | {"stations": "local.csv", "devices": [{"name": "r", "driver": "range-csv"}]}, tmp_path
    )
    local, old = project.geodesy, Geodesy(crs, None, [place])
    assert (project.stations[0].lat, project.stations[0].lon) == approx(place, abs=1e-8)
    assert local.to_wgs84(*place) == approx(old.to_wgs84(*place), abs=1e-8)
    ground_m = dist(old.ellipsoid.geocentric(*place, 800), old.ellipsoid.geocentric(*other, 800))
    assert dist(local.to_grid(*place), local.to_grid(*other)) == approx(ground_m, abs=0.001)
    assert min(local.to_grid(*place)) > 0


def test_the_distortion_chart(tmp_path):
    control("grid", "design", KNOWN, "--chart", tmp_path / "chart.svg")
    assert "WGS 84 / UTM zone 15N: -2" in (tmp_path / "chart.svg").read_text()  # about −210 ppm


def test_grid_to_ground_and_back(tmp_path):
    data = example("ltm/utm_to_ground")
    marks = lima(tmp_path, "name,e,n,h", data["inputs"]["utm"], data["inputs"]["h_ellipsoidal"])
    options, printed = ("--base", "B", "--crs", "EPSG:32718"), dict(data["printed"]["coordinates"])
    report = control("grid", "ground", marks, *options, "-o", tmp_path / "ground.csv")
    assert_points(report["marks"], {"D": printed.pop("D")}, 0.03)
    assert_points(report["marks"], printed, 0.006)
    assert_points(report["marks"], data["recomputed"]["coordinates_rigorous"], 0.001)
    assert ": E, F;" in report["warnings"][0]
    back = control("grid", "ground", tmp_path / "ground.csv", *options, "--to-grid")
    assert_points(back["marks"], data["inputs"]["utm"], 0.0002)
    assert points(back["marks"])["B"] == approx(data["inputs"]["utm"]["B"], abs=1e-6)


def test_marks_in_another_grid_and_overwriting_are_refused(tmp_path):
    assert "is in EPSG:32615, not EPSG:26715" in refused("grid", "design", KNOWN, "--crs", "EPSG:26715")
    (tmp_path / "own.csv").write_bytes(KNOWN.read_bytes())
    assert "one of the inputs" in refused("grid", "design", tmp_path / "own.csv", "-o", tmp_path / "own.csv")


def convert(crs, **point):
    options = [f"--{key}={value}" for key, value in point.items()]
    return json.loads(trilac("convert", crs, *options, "--json").stdout)


def on_grid(crs, lat, lon):
    return list(Grid(crs).to_grid(sexagesimal(lat), sexagesimal(lon)))


def test_the_lima_marks_through_convert():
    data = example("ltm/utm_control_points")
    for name, (easting, northing) in data["inputs"]["utm"].items():
        found = convert("EPSG:32718", easting=easting, northing=northing)
        assert [found["lat"], found["lon"]] == [near(text, 5e-5) for text in data["printed"]["geographic"][name]]
        assert found["scale_factor"] == approx(data["printed"]["scale"][name], abs=2e-8)
        assert found["convergence_deg"] == approx(-data["printed"]["convergence_deg"][name], abs=0.01 / 3600)
        assert WGS84.radii_m(found["lat"])[1] == approx(data["printed"]["N"][name], abs=0.001)


def test_the_reference_station():
    data = example("ltm/reference_station")
    given, printed = data["inputs"], data["printed"]
    found = convert("EPSG:32718", lat=given["lat"], lon=given["lon"])
    assert [found["grid"]["easting"], found["grid"]["northing"]] == approx(printed["utm"], abs=0.001)
    assert found["scale_factor"] == approx(printed["scale"], abs=5e-7)
    assert WGS84.geocentric(found["lat"], found["lon"], given["h"]) == approx(printed["ecef"], abs=0.001)


def test_the_mazatlan_points():
    data, grid = example("utm-network/utm_points"), Grid("EPSG:26713")
    for point in data["forward"]:
        expected = point["easting"]["printed"], point["northing"]["printed"]
        assert grid.to_grid(sexagesimal(point["lat"]), sexagesimal(point["lon"])) == approx(expected, abs=0.001)
    for point in data["inverse"]:
        place = grid.from_grid(point["easting"], point["northing"])
        assert place == (near(point["lat"]["printed"], 0.001), near(point["lon"]["printed"], 0.001))
        assert -3600 * grid.convergence_deg(*place) == approx(point["convergence_arcsec"]["printed"], abs=0.005)


def test_the_points_labelled_nad27_were_projected_on_wgs84():
    data = example("topographic/nad27_utm_baseline")
    for name, place in data["inputs"]["lat_lon"].items():
        assert on_grid("EPSG:32614", *place) == approx(data["printed"]["utm"][name], abs=0.001)
        assert on_grid("EPSG:26714", *place) == approx(data["recomputed"]["utm_clarke1866"][name], abs=0.001)


def test_the_campus_points_on_itrf92():
    for point in example("gnss-network/utm_itrf92")["points"]:
        expected = [point["printed"]["E"], point["printed"]["N"]]
        assert on_grid("EPSG:4487", point["lat"], f"-{point['lon_w']}") == approx(expected, abs=0.001)


def test_a_three_parameter_shift_to_clarke_1866():
    data = example("gnss-network/datum_shift_utm")
    parameters = ",".join(str(-value) for value in data["shift_added_to_wgs84_xyz"])
    geodesy = Geodesy("+proj=utm +zone=14 +ellps=clrk66", f"+towgs84={parameters}", [(19.3, -99.2)])
    for point in data["points"]:
        lat, west, _, *expected = point["printed"]
        place = geodesy.from_wgs84(sexagesimal(point["wgs84"][0]), -sexagesimal(point["wgs84"][1]))
        assert place == (near(lat, 2e-5), near(f"-{west}", 2e-5))
        assert geodesy.to_grid(*place) == approx(expected, abs=0.001)


def test_baselines_in_the_rovers_local_frame():
    data = example("gnss-network/ecef_enu_baselines")

    def place(lat, west, height_m):
        return sexagesimal(lat), -sexagesimal(west), height_m

    reference = place(*data["reference"]["printed"])
    assert WGS84.geocentric(*reference) == approx(data["reference"]["xyz"], abs=0.001)
    for line in data["baselines"]:
        rover = place(*line["rover"])
        east, north, up = Frame(WGS84, *rover[:2]).local(*reference)
        assert [-east, -north, rover[2] - up] == approx(line["printed"][:3], abs=0.001)
