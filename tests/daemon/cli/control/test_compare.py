from pytest import approx

from tests.support.control import control, example, refused, table
from trilac_daemon.bundled import examples_dir


def test_two_surveys_of_the_campus(tmp_path):
    marks = example("gnss-network/receiver_comparison")["points"]

    def survey(name):
        rows = [(mark["id"], lat, f"{west} W", h) for mark in marks for lat, west, h in [mark["printed"][name]]]
        return table(tmp_path / f"{name}.csv", "name,lat,lon,h", rows)

    report = control("compare", survey("inegi"), survey("leica"))
    for found, mark in zip(report["marks"], marks, strict=True):
        assert [found["east_m"], found["north_m"], found["up_m"]] == approx(mark["recomputed"], abs=0.001)
        assert found["horizontal_significant"] is None
    assert {mean["axis"]: mean["significant"] for mean in report["means"]} == {
        "east": True,
        "north": False,
        "up": False,
    }


def test_a_mark_is_tested_against_both_uncertainties(tmp_path):
    # Together 0.05 m: the 95% limits are 2.448σ = 0.122 m in plan and 1.96σ = 0.098 m in height.
    header = "name,easting,northing,height_m,sigma_m,sigma_height_m"
    first = table(tmp_path / "a.csv", header, [(name, 0, 0, 0, 0.03, 0.03) for name in "ABC"])
    second = table(tmp_path / "b.csv", header, [("a", 0.120, 0, 0.100), ("b", 0, -0.125, 0.095)])
    report = control("compare", first, second, "--sigma-m", 0.04)
    assert [(m["horizontal_significant"], m["up_significant"]) for m in report["marks"]] == [
        (False, True),
        (True, False),
    ]
    assert report["warnings"] == ["in only one of the tables: C"]
    assert "in common" in refused("compare", first, table(tmp_path / "c.csv", header, [("Z", 1, 1)]))


def test_a_receivers_fixes_on_a_mark_of_another_datum(tmp_path):
    # The thesis's fix, and the same place on WGS 84 by EPSG:15699, with the receiver 10 m north of it.
    known = table(tmp_path / "a.csv", "name,easting,northing", [("M", 587023.125, 2134790.687)])
    fixes = [("M", 19.306922789 + (10 + step) / 110694, -92.171748145) for step in (-2, -1, 0, 1, 2)]
    survey = examples_dir() / "campeche" / "survey.toml"
    [mark] = control("compare", known, table(tmp_path / "b.csv", "name,lat,lon", fixes), "--crs", survey, "--wgs84")[
        "marks"
    ]
    assert (mark["east_m"], mark["north_m"], mark["scatter_m"]) == approx((0, 10, 2.5**0.5), abs=0.005)
    assert (mark["fixes"], mark["horizontal_significant"]) == (5, True)
    tables = "compare", known, tmp_path / "b.csv", "--crs", "EPSG:26715", "--transformation"
    pinned, onshore = (control(*tables, code, "--wgs84")["marks"][0] for code in ("EPSG:15699", "EPSG:1187"))
    assert (pinned["east_m"], pinned["north_m"]) == approx((0, 10), abs=0.005)
    assert abs(complex(onshore["east_m"], onshore["north_m"] - 10)) == approx(11, abs=1)
    assert "--wgs84" in refused(*tables, "EPSG:15699")
