from itertools import pairwise
from math import atan2, degrees, dist

import numpy as np
import pytest
from pytest import approx

from tests.support.control import assert_points, control, example, near, points, refused, table
from trilac_daemon.bundled import examples_dir
from trilac_daemon.config.project import project_from
from trilac_solver.control.accuracy import TRAVERSE_CLASSES, traverse_class

BOOKS = examples_dir() / "control"
HEADER = "at,back,to,angle,azimuth,distance_m"


def files(tmp_path, rows, known, header="name,easting,northing"):
    marks = table(tmp_path / "marks.csv", header, [(name, *point) for name, point in known.items()])
    return "traverse", table(tmp_path / "book.csv", HEADER, rows), "--marks", marks


def misclosure(report):
    return [report["misclosure_east_m"], report["misclosure_north_m"]]


def carried(report):
    return [(s["easting"] - s["shift_east_m"], s["northing"] - s["shift_north_m"]) for s in report["stations"]]


def bearings(start, ends):
    return [degrees(atan2(b[0] - a[0], b[1] - a[1])) % 360 for a, b in pairwise([start, *ends])]


@pytest.mark.parametrize("closing_row", [False, True])
def test_a_closed_traverse_by_the_transit_rule(tmp_path, closing_row):
    data = example("topographic/closed_traverse")
    given = data["inputs"]
    names, angles = given["stations"], given["interior_angles"]
    rows = [
        [at, "", to, a, "", d]
        for at, to, a, d in zip(names, names[1:] + names[:1], angles, given["leg_lengths"], strict=True)
    ]
    rows[0][4] = given["first_leg_azimuth"]
    if closing_row:
        rows.append([names[0], names[-1], names[1], angles[0], "", ""])
        rows[0][3] = ""
    report = control(*files(tmp_path, rows, {names[0]: given["start"]}), "--rule", "transit")
    assert report["angular_closures"] == [{"misclosure_arcsec": approx(94, abs=0.01), "angles": 19}]
    assert misclosure(report) == approx(data["printed"]["misclosure"], abs=0.006)
    assert report["ratio"] == approx(data["printed"]["ratio"], rel=0.05)
    assert_points(report["stations"], data["printed"]["coordinates"], 0.006)
    assert report["length_m"] == approx(data["printed"]["perimeter"], abs=0.001)
    assert bearings(given["start"], carried(report)) == [near(text, 1) for text in data["printed"]["leg_azimuths"]]
    assert report["class"] == "third order, class II"  # 94″ is over 10″√19, and under 30″√19


@pytest.mark.parametrize("sheet", ["sheet_4_5", "sheet_4_6"])
def test_loops_booked_as_quadrant_bearings(tmp_path, sheet):
    loop = example("topographic/secondary_traverses")["loops"][sheet]
    legs = list(zip(loop["inputs"]["bearings"], loop["inputs"]["lengths"], strict=True))
    rows = [(n, "", (n + 1) % len(legs), "", *leg) for n, leg in enumerate(legs)]
    report = control(*files(tmp_path, rows, {0: loop["inputs"]["start"]}), "--rule", "transit")
    assert report["length_m"] == approx(loop["printed"]["perimeter"], abs=0.001)
    assert misclosure(report) == approx(loop["printed"]["misclosure"], abs=0.003)
    ends = loop["recomputed"]["leg_end_coordinates"]
    assert list(points(report["stations"]).values()) == [approx(end, abs=0.003) for end in ends]


def assert_link_traverse(tmp_path, known, expected):
    given = example("ltm/link_traverse")["inputs"]
    names, lengths_m = ["A", *given["stations"], "F"], given["leg_lengths_horizontal"]
    sights = zip(given["angles_clockwise_back_to_fore"], [*lengths_m, ""], strict=True)
    rows = [(names[n + 1], names[n], names[n + 2], angle, "", length) for n, (angle, length) in enumerate(sights)]
    report = control(*files(tmp_path, rows, {name: known[name] for name in "ABEF"}))
    [angular] = report["angular_closures"]
    assert angular["angles"] == 14
    assert abs(angular["misclosure_arcsec"]) == approx(expected["angular_misclosure_arcsec"], abs=0.3)
    assert [-value for value in misclosure(report)] == approx(expected["known_minus_carried"], abs=0.003)
    assert report["misclosure_m"] == approx(expected["linear_misclosure"], abs=0.003)
    assert report["ratio"] == approx(expected["ratio"], rel=0.03)
    adjusted = [known["A"], known["B"], *points(report["stations"]).values(), known["F"]]
    measured_m = [given["check_lengths"]["A-B"], *lengths_m, given["check_lengths"]["E-F"]]
    changes_m = np.subtract([dist(*leg) for leg in pairwise(adjusted)], measured_m)
    assert 100 * np.sqrt(np.mean(changes_m**2)) == approx(expected["rms_distance_cm"], abs=0.05)
    return report


@pytest.mark.parametrize("name", ["raw_utm", "ground_plane", "ltm"])
def test_a_link_traverse_by_the_compass_rule(tmp_path, name):
    case = example("ltm/link_traverse")["cases"][name]
    report = assert_link_traverse(tmp_path, case["control"], case["printed"])
    assert_points(report["stations"], case["printed"]["adjusted"], 0.003)


@pytest.mark.parametrize(
    ("name", "verb"),
    [
        ("ground_plane_rigorous", ("ground", "--base", "B")),
        ("ltm_unrounded", ("design", "--meridian", -77.5)),
        ("ltm_meridian_77W", ("design", "--meridian", -77)),
    ],
)
def test_the_link_traverse_on_control_from_the_grid_verb(tmp_path, name, verb):
    given = example("ltm/utm_control_points")["inputs"]
    rows = [(mark, *point, given["h_ellipsoidal"][mark]) for mark, point in given["utm"].items()]
    known = control("grid", *verb, table(tmp_path / "utm.csv", "name,e,n,h", rows), "--crs", 32718)["marks"]
    assert_link_traverse(tmp_path, points(known), example("ltm/link_traverse")["recomputed_only"][name])


def test_a_geodetic_traverse_on_the_utm_grid(tmp_path):
    data = example("utm-network/traverse")
    given, on_grid = data["input"], ("--crs", "EPSG:26713", "--height-m", 0)
    rows = [
        [leg["at"], leg["back"], leg["to"], leg["clockwise_angle"], "", leg["ellipsoid_distance"]]
        for leg in given["legs"]
    ]
    places = {name: (mark["lat"], mark["lon"]) for name, mark in given["control"].items()}
    exact = control(*files(tmp_path, rows, places, "name,lat,lon"), *on_grid)
    assert misclosure(exact) == approx(data["reference_from_exact_control"]["misclosure_en"], abs=0.002)
    assert_points(exact["stations"], data["reference_from_exact_control"]["adjusted"], 0.002)

    rows[0][1], rows[0][3:5] = "", ("", given["first_leg_azimuth_used"])
    end = given["control"]["997"]
    report = control(
        *files(tmp_path, rows, {52: given["start_en_used"], 997: (end["easting"], end["northing"])}), *on_grid
    )
    for point, leg in zip(carried(report), data["legs"], strict=True):
        assert point == approx((leg["carried_easting"]["printed"], leg["carried_northing"]["printed"]), abs=0.002)
    walked = [given["start_en_used"], *carried(report)]
    assert bearings(walked[0], walked[1:]) == [near(leg["grid_bearing"]["printed"], 0.01) for leg in data["legs"]]
    lengths_m = [leg["grid_distance"]["printed"] for leg in data["legs"]]
    assert [dist(*ends) for ends in pairwise(walked)] == approx(lengths_m, abs=0.002)
    for station, leg in zip(report["stations"], data["legs"][:-1], strict=False):
        for axis in ("easting", "northing"):
            printed = leg[f"adjusted_{axis}"]
            repaired = 353964.588 if printed.get("cause") == "ocr" else printed["printed"]  # as its own note says
            assert station[axis] == approx(repaired, abs=0.015)
    adjusted = {
        leg["to"]: [leg[f"adjusted_{axis}"]["recomputed"] for axis in ("easting", "northing")]
        for leg in data["legs"][:-1]
    }
    assert_points(report["stations"], adjusted, 0.002)
    assert report["ratio"] == approx(data["closure"]["ratio_denominator"]["printed"], rel=0.02)
    assert report["class"] == "first order"


def test_carrying_one_point_from_a_backsight(tmp_path):
    data = example("utm-network/line_reduction")["point_magdalena_from_backsight"]
    given = data["input"]
    rows = [("S", "B", "M", given["clockwise_angle"], "", given["ellipsoid_distance"])]
    report = control(
        *files(tmp_path, rows, {"S": given["start_en"], "B": given["backsight_en"]}), "--crs", 26713, "--height-m", 0
    )
    assert_points(report["stations"], {"M": [data["easting"]["printed"], data["northing"]["printed"]]}, 0.002)
    assert "nothing checks it" in report["warnings"][0]
    assert_line(tmp_path, given["start_en"], report, data)


def assert_line(tmp_path, start, report, printed):
    marks = table(tmp_path / "ends.csv", "name,e,n", [("S", *start), ("E", *carried(report)[0])])
    [line] = control("reduce", "lines", marks, "--crs", 26713)["lines"]
    assert line["arc_to_chord_arcsec"] == approx(printed["t_minus_T_arcsec"]["printed"], abs=0.005)
    assert line["scale"] == approx(printed["line_scale"]["printed"], abs=5e-8)
    assert line["grid_m"] == approx(printed["grid_distance"]["printed"], abs=0.002)


def test_carrying_one_point_from_an_azimuth(tmp_path):
    data = example("utm-network/line_reduction")["point_998_from_azimuth"]
    given = data["input"]
    rows = [("52", "", "998", "", given["geodetic_azimuth"], given["ellipsoid_distance"])]
    report = control(*files(tmp_path, rows, {"52": given["start_en"]}), "--crs", 26713, "--height-m", 0)
    assert_points(report["stations"], {"998": [data["easting"]["printed"], data["northing"]["printed"]]}, 0.002)
    assert_line(tmp_path, given["start_en"], report, data)


def test_provisional_coordinates_of_the_triangulateration(tmp_path):
    data = example("utm-network/triangulateration")
    lengths_m = {frozenset((line["from"], line["to"])): line["metres"] for line in data["ellipsoid_distances"]}
    given = data["carried_coordinates"]
    known = {name: data["fixed"][name]["en"] for name in given["backsights"]}
    for route, back, angles in zip(given["routes"], given["backsights"], given["angles"], strict=True):
        names = [back, *route]
        legs = [(names[n + 1], names[n], names[n + 2], angle) for n, angle in enumerate(angles)]
        rows = [(at, back, to, angle, "", lengths_m[frozenset((at, to))]) for at, back, to, angle in legs]
        report = control(*files(tmp_path, rows, known), "--crs", 26713, "--height-m", 0)
        for source, tolerance_m in (("recomputed", 0.003), ("printed", 0.03)):
            expected = {name: [axis[source] for axis in given["stations"][name].values()] for name in route[1:]}
            assert_points(report["stations"], expected, tolerance_m)


def test_the_example_book_gives_a_station_file(tmp_path):
    """The book was made in three dimensions from these places, with errors of 2″ and 3 mm."""
    report = control("traverse", BOOKS / "traverse.csv", "--marks", BOOKS / "known.csv", "-o", tmp_path / "s.csv")
    assert_points(report["stations"], {"T2": [625561.1, 2063380.3]}, 0.02)
    assert_points(report["side_shots"], {"ANTENA": [625601.7, 2063462.9]}, 0.02)
    survey = {"stations": "s.csv", "geodesy": {"crs": "EPSG:32615"}, "devices": [{"name": "r", "driver": "range-csv"}]}
    heights_m = {station.name: station.height_m for station in project_from(survey, tmp_path).stations}
    assert heights_m["ANTENA"] == approx(24.6, abs=0.02)


def test_ground_distances_are_brought_down_to_a_grid_in_feet(tmp_path):
    # Due north on the central meridian, where the scale is 1: 1000 m measured 637 m up is 999.9 m at sea level.
    crs = "+proj=tmerc +lat_0=45 +datum=WGS84 +units=ft"
    report = control(*files(tmp_path, [("A", "", "B", "", 0, 1000)], {"A": (0, 0, 637)}, "name,x,y,h"), "--crs", crs)
    assert_points(report["stations"], {"B": [0, 999.9 / 0.3048]}, 0.002)


SQUARE = {"A": (0, 0), "R": (0, -100)}


def square(angle="270 00 00"):
    return [
        ("A", "R", "B", 180, "", 100),
        ("B", "", "C", angle, "", 100),
        ("C", "", "D", 270, "", 100),
        ("D", "", "A", 270, "", 100),
    ]


@pytest.mark.parametrize(("closing", "angles"), [(("A", "D", "R", 90, "", ""), 5), (("A", "D", "B", 270, "", ""), 4)])
def test_a_loop_oriented_on_a_reference_mark(tmp_path, closing, angles):
    report = control(*files(tmp_path, [*square("270 00 20"), closing, ("A", "R", "S", 90, "", 10)], SQUARE))
    assert report["angular_closures"] == [{"misclosure_arcsec": approx(20), "angles": angles}]
    assert_points(report["stations"] + report["side_shots"], {"C": [100, 100], "S": [-10, 0]}, 0.01)


def test_a_loop_oriented_on_a_reference_mark_has_no_closing_angle_of_its_own(tmp_path):
    report = control(*files(tmp_path, square(), SQUARE))
    assert (report["angular_closures"], report["misclosure_m"]) == ([], approx(0, abs=1e-9))


def test_a_blunder_meets_no_class(tmp_path):
    report = control(*files(tmp_path, square("271 00 00"), SQUARE))
    assert report["class"] is None
    assert "blunder" in report["warnings"][0]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (square()[1:], "line 2: the traverse starts at 'B'"),
        ([("A", "Q", "B", 10, "", 5)], "line 2: this sight has no direction"),
        (square()[:1] + square()[2:], "line 3: 'C' needs exactly one sight"),
        ([square()[0], ("B", "R", "C", 10, "", 5)], "line 3: the backsight must be 'A'"),
        ([("A", "", "R", "", 180, 100), ("R", "", "X", 10, "", 5), ("X", "", "A", 9, "", 5)], "split the book"),
        ([("A", "", "B", "", "N 95 E", 5)], "over 90°"),
    ],
)
def test_faults_in_a_traverse(tmp_path, rows, cause):
    assert cause in refused(*files(tmp_path, rows, SQUARE))


def test_the_classes_are_the_standards():
    data = example("utm-network/accuracy_classes")
    angular = data["traverse_angular_closure_arcsec"]["normal"]
    limits = zip(
        angular["per_station"], angular["times_root_n"], data["traverse_position_closure_m_times_root_k"], strict=True
    )
    assert [one[1:] for one in TRAVERSE_CLASSES] == list(limits)
    assert traverse_class(0.07, 4000, [(5.9, 9)]) == "first order"
    assert traverse_class(0.09, 4000, [(5.9, 9)]) == traverse_class(0.07, 4000, [(-6.1, 9)]) == "second order, class I"
