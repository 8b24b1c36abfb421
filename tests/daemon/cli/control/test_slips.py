"""Slips of a first-time user, across the verbs: packed angles, wrong control, and files that are written again."""

import csv
import re
import shutil
from math import dist
from pathlib import Path

import pytest
from pytest import approx

from tests.support.cli import trilac
from tests.support.control import control, points, refused, table
from tests.support.needs import ROOT

ADJUST = "adjust", "network/observations.csv", "--marks", "network/marks.csv", "--reject"
TRAVERSE = "traverse", "traverse.csv", "--marks", "known.csv"
CORNERS = {"K1": (0, 0, 10), "K2": (900, 0, 20), "K3": (900, 800, 30), "P": (100, 700, 40)}


@pytest.fixture(autouse=True)
def _examples(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "config/control", tmp_path / "control"))


def edit(name, pattern, replacement):
    text, count = re.subn(pattern, replacement, Path(name).read_text(encoding="utf-8"), flags=re.MULTILINE)
    assert count
    Path(name).write_text(text, encoding="utf-8")


def pack(name):
    edit(name, r"(?<=,)(\d+) (\d\d) (\d\d)\.?(\d*)", r"\1.\2\3\4")


def rows(name):
    lines = [line for line in Path(name).read_text(encoding="utf-8").splitlines() if not line.startswith("#")]
    return {row["name"]: row for row in csv.DictReader(lines)}


def survey_warnings(stations, crs):
    device = '[[devices]]\nname = "r"\ndriver = "range-csv"\n'
    Path("s.toml").write_text(f'stations = "{stations}"\n[geodesy]\ncrs = "{crs}"\n{device}')
    done = trilac("check", "s.toml")
    assert done.returncode == 0, done.stderr
    return done.stderr


def vectors(header, known):
    """Perfect vectors between the corners, and a table of marks."""
    pairs = [(at, to) for at in CORNERS for to in CORNERS if at < to]
    book = [
        ("vector", at, to, *(b - a for a, b in zip(CORNERS[at], CORNERS[to], strict=True)), 0.005) for at, to in pairs
    ]
    marks = table(Path("m.csv"), f"name,easting,northing,height_m,{header}", known)
    return "adjust", table(Path("b.csv"), "kind,from,to,dx,dy,dz,sigma", book), "--marks", marks


@pytest.mark.parametrize(
    ("arguments", "book"),
    [
        (ADJUST, "network/observations.csv"),
        (TRAVERSE, "traverse.csv"),
        (("reduce", "distances", "distances.csv", "--marks", "known.csv"), "distances.csv"),
        (("reduce", "readings", "readings.csv"), "readings.csv"),
        (("azimuth", "sights.csv", "--lat", "18 39 02.7 N", "--lon", "91 49 30.9 W"), "sights.csv"),
    ],
)
def test_packed_angles(arguments, book):
    spelt = control(*arguments)
    pack(book)
    assert control(*arguments, "--packed") == spelt


def test_a_failure_is_hinted_at_and_follows_the_coordinates():
    assert "--packed" not in trilac("control", *TRAVERSE, "-o", "good.csv").stderr
    assert "fails" not in survey_warnings("good.csv", "EPSG:32615")
    pack("traverse.csv")
    assert "add --packed" in trilac("control", *TRAVERSE, "-o", "bad.csv").stderr
    assert "fails its closure" in survey_warnings("bad.csv", "EPSG:32615")
    crs = control("grid", "design", "bad.csv", "-o", "local.csv")["crs"]
    assert "fails its closure" in survey_warnings("local.csv", crs)
    pack("network/observations.csv")
    assert "add --packed" in control(*ADJUST[:-1], "-o", "adjusted.csv")["findings"][-1]
    assert "fails its test" in survey_warnings("adjusted.csv", "EPSG:26715")


def test_too_good_a_fit_is_no_failure_of_the_stations():
    report = control(*vectors("fixed", [("K1", *CORNERS["K1"], "yes")]), "-o", "out.csv")
    assert not report["variance_test"]["passed"] and "fails" not in Path("out.csv").read_text()


def test_what_was_typed_into_a_station_file_outlives_the_next_adjustment():
    control(*ADJUST, "-o", "out.csv")
    fresh = rows("out.csv")
    Path("out.csv").write_text(f"Name;Code;Cal (m);Note;height_m\na;72;3,5;on the roof;{fresh['A']['height_m']}\n")
    done = trilac("control", *ADJUST, "--output", "out.csv")
    assert "carried over from the earlier out.csv: calibration_m, Note" in done.stderr
    assert rows("out.csv")["A"] == fresh["A"] | {"calibration_m": "3.5", "Note": "on the roof"}
    assert not Path("out.csv.bak").exists()

    typed = "name,code,antenna_m\nA,99,3\nE,80,\n"  # the marks give A its code and its antenna
    Path("out.csv").write_text(typed)
    assert "lacks code 99 of A, antenna_m 3.0 of A, the row of E" in trilac("control", *ADJUST, "-o", "out.csv").stderr
    assert (rows("out.csv"), Path("out.csv.bak").read_text()) == (fresh, typed)


def test_a_traverse_keeps_codes_too():
    Path("out.csv").write_text("name,easting,northing,code,antenna_m\nANTENA,1,2,72,3.0\n")
    [shot] = control(*TRAVERSE, "-o", "out.csv")["side_shots"]
    row = rows("out.csv")["ANTENA"]
    assert (row["code"], row["antenna_m"], float(row["easting"])) == ("72", "3.0", approx(shot["easting"], abs=1e-4))


def test_ground_coordinates_never_pass_for_grid_ones():
    control("grid", "ground", "known.csv", "--base", "FARO", "-o", "ground.csv")
    control("traverse", "traverse.csv", "--marks", "ground.csv", "-o", "plane.csv")
    for arguments in (
        ("compare", "known.csv", "ground.csv"),
        ("compare", "ground.csv", "known.csv"),
        ("reduce", "lines", "plane.csv", "--crs", 32615),
        ("grid", "ground", "ground.csv", "--base", "FARO", "--crs", 32615),
    ):
        assert "ground coordinates about FARO, which are not on the grid" in refused(*arguments)
    assert "as --base" in refused("grid", "ground", "ground.csv", "--base", "TORRE", "--crs", 32615, "--to-grid")
    control("grid", "ground", "plane.csv", "--base", "FARO", "--crs", 32615, "--to-grid", "-o", "back.csv")
    control("compare", "known.csv", "back.csv")


def test_a_wrong_fixed_mark_costs_no_vector_and_delivers_no_stations():
    arguments = vectors("fixed", [("K1", 0, 0, 10, "yes"), ("K2", 900, 0, 20, "yes"), ("K3", 900.5, 800, 30, "yes")])
    report = control(*arguments, "--reject")
    assert (report["rejected"], report["suspect"], report["suspect_marks"]) == ([], None, ["K3"])
    assert "Fixed mark K3 does not fit: the observations put it 0.500 m west." in report["findings"][0]
    assert trilac("control", *arguments, "-o", "out.csv").returncode == 1 and not Path("out.csv").exists()


@pytest.mark.parametrize(
    ("header", "words"), [("note", "No mark is fixed or weighted"), ("sigma_m", "under fixed, or give sigma_height_m")]
)
def test_lacking_control_is_told_in_the_marks_columns(header, words):
    done = trilac("control", *vectors(header, [("K1", 500000, 2000000, 10, 0.02)]), "--crs", 32615)
    assert done.returncode == 1 and words in done.stderr and "no point has coordinates" not in done.stderr


def test_marks_in_feet_with_no_grid():
    known = [(name, east / 0.3048, north / 0.3048, up, "yes") for name, (east, north, up) in CORNERS.items()]
    report = control(*vectors("fixed", known[:3]), "--reject")
    assert not report["rejected"] and "a plane in metres was assumed" in report["findings"][-1]


@pytest.mark.parametrize(("crs", "unit_m"), [("EPSG:2285", 1200 / 3937), ("EPSG:2222", 0.3048)])
def test_a_local_grid_keeps_the_marks_feet(crs, unit_m):
    known = [("A", 1241742.2, 230344.8, 35), ("B", 1244742.2, 234344.8, 35)]
    marks = table(Path("feet.csv"), "name,easting,northing,height_m", known)
    local = points(control("grid", "design", marks, "--crs", crs, "--anchor", "A", "-o", "local.csv")["marks"])
    [line] = control("reduce", "lines", marks, "--crs", crs)["lines"]
    assert local["A"] == approx(known[0][1:3], abs=0.001)
    assert dist(local["A"], local["B"]) * unit_m == approx(line["ground_m"], abs=0.001)
    assert control("reduce", "lines", "local.csv")["lines"][0]["ground_m"] == approx(line["ground_m"], abs=0.001)
