import pytest
from pytest import approx

from tests.support.control import control, example, near, refused, sexagesimal, table
from trilac_daemon.bundled import examples_dir
from trilac_solver.statistics import chauvenet_sigmas

BOOKS = examples_dir() / "control"
WEATHER = ("raw_slope_m", "dry_c", "wet_c", "pressure_mmhg")


def reduced(tmp_path, header, rows, heights, *options):
    book, marks = (
        table(tmp_path / "book.csv", header, rows),
        table(tmp_path / "marks.csv", "name,height_m", heights.items()),
    )
    return control("reduce", "distances", book, "--marks", marks, "--lat", "23 30 00", *options)


def test_microwave_refraction_and_reciprocal_heights(tmp_path):
    data = example("utm-network/distance_reduction")
    rows = [
        (
            *(side["from"], side["to"], *(side["input"][key] for key in (*WEATHER, "zenith_from", "zenith_to"))),
            *(side["instrument_minus_target_from_m"]["recomputed"], side["input"]["instrument_minus_target_to_m"]),
        )
        for side in data["sides"]
    ]
    header = "from,to,slope_m,dry_c,wet_c,pressure_mmhg,zenith_from,zenith_to,instrument_from_m,instrument_to_m"
    report = reduced(tmp_path, header, rows, data["fixed_heights"])
    for line, side, row in zip(report["lines"], data["sides"], rows, strict=True):
        assert line["refractive_index"] == approx(side["refractive_index"]["printed"], abs=1e-7)
        assert line["slope_m"] == approx(side["corrected_slope_m"]["printed"], abs=0.002)
        assert line["rise_m"] == approx(side["height_difference_sine_form_m"] + (row[-2] - row[-1]) / 2, abs=0.001)
    misclosure_m = data["height_closure"]["misclosure_with_sine_form"]
    assert report["height_closures"] == [{"from": "391", "to": "997", "misclosure_m": approx(misclosure_m, abs=0.002)}]
    first, total_m = report["lines"][0], sum(row[2] for row in rows)
    height_m = data["fixed_heights"]["391"] + first["rise_m"] - misclosure_m * first["slope_m"] / total_m
    assert {"name": "52", "height_m": approx(height_m, abs=0.001)} in report["heights"]


def test_slope_to_ellipsoid(tmp_path):
    data = example("utm-network/distance_reduction")
    heights = {name: height["printed"] for name, height in data["final_heights"].items()} | data["fixed_heights"]
    rows = [(side["from"], side["to"], side["corrected_slope_m"]["printed"]) for side in data["sides"]]
    lines = reduced(tmp_path, "from,to,slope_m", rows, heights)["lines"]
    assert [line["ellipsoid_m"] for line in lines] == approx(
        [s["ellipsoid_arc_m"]["printed"] for s in data["sides"]], abs=0.005
    )


def test_the_example_book_gives_the_hill_it_was_made_from():
    report = control("reduce", "distances", BOOKS / "distances.csv", "--marks", BOOKS / "known.csv")
    assert report["heights"] == [{"name": "CERRO", "height_m": approx(86.0, abs=0.1)}]
    assert report["lines"][2]["grid_m"] == approx(abs(complex(4380.255, 1597.34)), abs=0.06)
    assert report["warnings"] == []


def test_one_way_zenith_angles_agree_from_either_end(tmp_path):
    # 10 km between instruments at one height: each looks down by (1 − 0.13) · S/2R = 141.0″.
    for row in (("A", "B", 10000, "90 02 21.0", ""), ("A", "B", 10000, "", "269 57 39.0")):
        report = reduced(tmp_path, "from,to,slope_m,zenith_from,zenith_to", [row], {"A": 50})
        assert report["heights"][0]["height_m"] == approx(50, abs=0.005)


def test_a_misread_zenith_angle_is_noticed(tmp_path):
    report = reduced(
        tmp_path, "from,to,slope_m,zenith_from,zenith_to", [("A", "B", 1e4, "90 12 21", "90 02 21")], {"A": 0}
    )
    assert "line 2: the two zenith angles disagree" in report["warnings"][0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("from,to,slope_m\nFARO,X,100", "line 2: 'X' has no height"),
        ("from,to,slope_m\nFARO,TORRE,5", "line 2: 5.000 m cannot join"),
        ("from,to,slope_m,dry_c,wet_c,pressure_mmhg\nFARO,TORRE,4662,20,18,1013", "pressure_mmhg: 1013 is not between"),
        ("from,to,slope_m,dry_c,wet_c,pressure_hpa\nFARO,TORRE,4662,18,20,1013", "wet_c: 20 is not between"),
        ("from,to,slope_m,zenit_from\nFARO,TORRE,4662,90", "'zenit_from' is not known"),
    ],
)
def test_faults_in_a_book_of_distances(tmp_path, text, cause):
    assert cause in refused("reduce", "distances", table(tmp_path / "b.csv", text, []), "--marks", BOOKS / "known.csv")


ANGLES = {"bearing_deg": "grid_bearing", "azimuth_deg": "azimuth_forward", "back_azimuth_deg": "azimuth_back"}
LINE_FIGURES = [
    ("grid_m", "grid_distance", 0.03),
    ("ellipsoid_m", "geodesic_distance", 0.03),
    ("scale", "line_scale", 5e-8),
    ("arc_to_chord_arcsec", "t_minus_T_forward_arcsec", 0.005),
    ("back_arc_to_chord_arcsec", "t_minus_T_back_arcsec", 0.005),
]


def sound(line, key):
    """Whether the example lets this printed figure be compared."""
    excluded = (line["from"], line["to"], key) in {("2", "Magdalena", "line_scale"), ("381", "401", "azimuth_back")}
    return line[key]["printed"] is not None and line[key].get("cause") != "thesis_error" and not excluded


def test_line_scale_arc_to_chord_and_azimuths(tmp_path):
    lines = example("utm-network/line_reduction")["lines"]
    ends = [(f"{n}{end}", *line[f"{end}_en"]) for n, line in enumerate(lines) for end in ("from", "to")]
    marks = table(tmp_path / "marks.csv", "# crs: EPSG:26713\nname,easting,northing", [*ends, ("via", 4e5, 3e6)])
    names = [name for n in range(len(lines)) for name in (f"{n}from", f"{n}to", "via")]
    for line, found in zip(lines, control("reduce", "lines", marks, *names)["lines"][::3], strict=True):
        expected = {key: value["recomputed"] for key, value in line.items() if isinstance(value, dict)}
        assert found["scale"] == approx(expected["line_scale"], abs=5e-8)
        assert found["ellipsoid_m"] == approx(expected["geodesic_distance"], abs=0.002)
        assert found["arc_to_chord_arcsec"] == approx(expected["t_minus_T_forward_arcsec"], abs=0.005)
        assert found["back_arc_to_chord_arcsec"] == approx(expected["t_minus_T_back_arcsec"], abs=0.005)
        assert found["grid_m"] == approx(expected["grid_distance"], abs=0.002)
        for ours, theirs in ANGLES.items():
            assert found[ours] == near(expected[theirs], 0.01)
        printed = {key: one["printed"] for key, one in line.items() if isinstance(one, dict) and sound(line, key)}
        for ours, theirs, tolerance in LINE_FIGURES:
            assert theirs not in printed or found[ours] == approx(printed[theirs], abs=tolerance)
        for ours, theirs in ANGLES.items():
            assert theirs not in printed or found[ours] == near(printed[theirs], 0.2)


def test_convergence_at_the_mazatlan_points(tmp_path):
    given = example("utm-network/utm_points")["inverse"]
    rows = [(n, one["easting"], one["northing"]) for n, one in enumerate(given)]
    marks = table(tmp_path / "marks.csv", "name,e,n", [*rows, ("last", 4e5, 3e6)])
    found = [-3600 * line["convergence_deg"] for line in control("reduce", "lines", marks, "--crs", 26713)["lines"]]
    assert found == approx([one["convergence_arcsec"]["printed"] for one in given], abs=0.005)


def test_baselines_in_the_rovers_horizon(tmp_path):
    data = example("gnss-network/ecef_enu_baselines")
    places = {"base": data["reference"]["printed"], **{line["id"]: line["rover"] for line in data["baselines"]}}
    rows = [(name, lat, f"{west} W", height_m) for name, (lat, west, height_m) in places.items()]
    names = [name for line in data["baselines"] for name in (line["id"], "base")]
    report = control("reduce", "lines", table(tmp_path / "marks.csv", "name,lat,lon,h", rows), *names, "--crs", 32614)
    for found, line in zip(report["vectors"][::2], data["baselines"], strict=True):
        ours = [-found["east_m"], -found["north_m"], -found["up_m"], found["slope_m"]]
        assert ours == approx(line["printed"], abs=0.001)


def test_baselines_against_gnss_marks(tmp_path):
    marks, checks = example("ltm/utm_control_points")["inputs"], example("ltm/baseline_checks")
    rows = [(name, *point, marks["h_ellipsoidal"][name]) for name, point in marks["utm"].items()]
    lines = control("reduce", "lines", table(tmp_path / "m.csv", "name,e,n,h", rows), "--crs", 32718)["lines"][::2]
    for line, (name, expected) in zip(lines, checks["recomputed"]["lines"].items(), strict=True):
        assert (line["grid_m"], line["ground_m"]) == approx((expected["utm_grid"], expected["ground"]), abs=0.001)
        assert line["ground_m"] == approx(checks["inputs"]["measured_horizontal"][name], abs=0.05)


def test_the_baseline_that_was_labelled_nad27(tmp_path):
    data = example("topographic/nad27_utm_baseline")
    marks = table(
        tmp_path / "m.csv", "name,lat,lon", [(name, *place) for name, place in data["inputs"]["lat_lon"].items()]
    )
    [line] = control("reduce", "lines", marks, "10006", "10000", "--crs", "EPSG:32614")["lines"]
    assert line["grid_m"] == approx(data["printed"]["grid_length"], abs=0.001)
    assert line["bearing_deg"] == near(data["printed"]["grid_azimuth"], 0.1)
    [line] = control("reduce", "lines", marks, "10006", "10000", "--crs", "EPSG:26714")["lines"]  # as labelled
    assert line["ellipsoid_m"] == approx(data["recomputed"]["geodesic_length"], abs=0.001)
    assert line["azimuth_deg"] == near(data["recomputed"]["geodesic_azimuth"], 0.1)


def test_chauvenet(tmp_path):
    data = example("ltm/chauvenet")
    sets = data["sets"]
    assert {n: chauvenet_sigmas(int(n)) for n in data["k_printed"]} == approx(data["k_printed"], abs=0.021)
    rows = [(one["line"], value, "") for one in sets if "line" in one for value in one["readings"]]
    base = {one["angle"]: sexagesimal(f"{one['base_deg_min']} 0") for one in sets if "angle" in one}
    rows += [
        (s["angle"], "", base[s["angle"]] + value / 3600)
        for s in sets
        if "angle" in s
        for value in s["readings_arcsec"]
    ]
    report = control("reduce", "readings", table(tmp_path / "b.csv", "name,distance_m,angle", rows))
    assert (len(sets), sum(one["agrees"] for one in sets)) == (32, 25)
    for one, found in zip(sets, report["distances"] + report["angles"], strict=True):
        mean = one["printed_mean" if one["agrees"] else "recomputed_mean"]
        if "line" in one:
            assert (found["mean_m"], found["rejected_m"]) == (approx(mean, abs=1e-4), one["rejected"])
        else:
            assert (found["mean_deg"] - base[one["angle"]]) * 3600 == approx(mean, abs=0.001)


def test_angles_in_gons_are_known_by_their_heading(tmp_path):
    book = table(tmp_path / "b.csv", "name,Angle (gon)", [("N", 100.0), ("N", 100.002)])
    assert control("reduce", "readings", book)["angles"][0]["mean_deg"] == approx(90.0009)
    assert "angles in rad are not read" in refused("reduce", "readings", table(book, "name,angle (rad)", [("N", 1.5)]))


def test_readings_that_straddle_north(tmp_path):
    book = table(tmp_path / "b.csv", "name,angle", [("N", "359 59 58"), ("N", "0 00 04")])
    assert control("reduce", "readings", book)["angles"][0]["mean_deg"] == near("0 00 01", 1e-6)
