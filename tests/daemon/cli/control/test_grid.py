import tomllib
from math import atan2, degrees, dist, hypot

import numpy as np
import pytest
from pytest import approx

from tests.support.cli import trilac
from tests.support.control import assert_points, control, example, near, points, refused, table
from trilac_daemon.bundled import examples_dir
from trilac_daemon.config.project import project_from
from trilac_solver.geodesy.datum import Geodesy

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
    assert report["height_m"] == approx(printed["mean_height"], abs=0.001)
    nearer = control(*thesis[:3], "--meridian", -77, *thesis[-2:])["marks"]
    assert {mark["name"]: mark["new_grid_ppm"] for mark in nearer} == approx(ppm["ltm_meridian_77W"], abs=0.1)
    assert max(abs(mark["new_grid_ppm"]) for mark in control("grid", "design", marks)["marks"]) < 1.7


def test_the_teaching_example(tmp_path):
    data = example("ltm/ltm_teaching_example")
    marks = lima(tmp_path, "name,lat,lon,h", data["inputs"]["geographic"], {})
    report = control("grid", "design", marks, "--meridian", "77 30 W", "--height-m", data["inputs"]["mean_height"])
    assert_points(report["marks"], data["printed"]["ltm"], 0.002)
    stated = control("grid", "design", marks, "--meridian", -77.5, "--height-m", 0, "--scale", data["recomputed"]["k0"])
    assert_points(stated["marks"], data["printed"]["ltm"], 0.025)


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
    ground = points(report["marks"])
    for name, line in data["printed"]["lines_from_B"].items():
        east_m, north_m = np.subtract(ground[name], ground["B"])
        assert hypot(east_m, north_m) == approx(line["ground"], abs=0.005)
        if name != "D":  # the source never applies its arc-to-chord term
            assert degrees(atan2(east_m, north_m)) % 360 == near(line["azimuth"], 0.1)
    assert ": E, F;" in report["warnings"][0]
    back = control("grid", "ground", tmp_path / "ground.csv", *options, "--to-grid")
    assert_points(back["marks"], data["inputs"]["utm"], 0.0002)
    assert points(back["marks"])["B"] == approx(data["inputs"]["utm"]["B"], abs=1e-6)


def test_grid_to_ground_with_levelled_heights(tmp_path):
    """The source's variant takes heights above the sea for ellipsoidal ones."""
    data = example("ltm/utm_to_ground")
    marks = lima(tmp_path, "# crs: EPSG:32718\nname,e,n,h", data["inputs"]["utm"], data["inputs"]["H_levelled"])
    found, printed = control("grid", "ground", marks, "--base", "B")["marks"], data["printed"]
    assert_points(found, {"D": printed["coordinates_msl_variant"].pop("D")}, 0.03)
    assert_points(found, printed["coordinates_msl_variant"], 0.006)
    lines = control("reduce", "lines", marks, *(name for end in "ACDEF" for name in ("B", end)))["lines"][::2]
    for line, expected in zip(lines, printed["lines_from_B"].values(), strict=True):
        assert line["grid_m"] == approx(expected["grid"], abs=0.001)
        assert line["ground_m"] == approx(expected["ground_msl"], abs=0.005)


def test_marks_in_another_grid_and_overwriting_are_refused(tmp_path):
    assert "is in EPSG:32615, not EPSG:26715" in refused("grid", "design", KNOWN, "--crs", "EPSG:26715")
    (tmp_path / "own.csv").write_bytes(KNOWN.read_bytes())
    assert "one of the inputs" in refused("grid", "design", tmp_path / "own.csv", "-o", tmp_path / "own.csv")
