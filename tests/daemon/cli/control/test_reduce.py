import pytest
from pytest import approx

from tests.support.control import control, example, near, refused, sexagesimal, table
from trilac_daemon.bundled import examples_dir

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
        assert found["azimuth_deg"] == near(expected["azimuth_forward"], 0.01)
        assert found["back_azimuth_deg"] == near(expected["azimuth_back"], 0.01)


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


def test_chauvenet(tmp_path):
    sets = [one for one in example("ltm/chauvenet")["sets"] if one["agrees"]]
    rows = [(one["line"], value, "") for one in sets if "line" in one for value in one["readings"]]
    base = {one["angle"]: sexagesimal(f"{one['base_deg_min']} 0") for one in sets if "angle" in one}
    rows += [
        (s["angle"], "", base[s["angle"]] + value / 3600)
        for s in sets
        if "angle" in s
        for value in s["readings_arcsec"]
    ]
    report = control("reduce", "readings", table(tmp_path / "b.csv", "name,distance_m,angle", rows))
    assert len(sets) == 25
    for one, found in zip(sets, report["distances"] + report["angles"], strict=True):
        if "line" in one:
            assert (found["mean_m"], found["rejected_m"]) == (approx(one["printed_mean"], abs=1e-4), one["rejected"])
        else:
            assert (found["mean_deg"] - base[one["angle"]]) * 3600 == approx(one["printed_mean"], abs=0.001)


def test_readings_that_straddle_north(tmp_path):
    book = table(tmp_path / "b.csv", "name,angle", [("N", "359 59 58"), ("N", "0 00 04")])
    assert control("reduce", "readings", book)["angles"][0]["mean_deg"] == near("0 00 01", 1e-6)
