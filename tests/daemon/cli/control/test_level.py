import pytest
from pytest import approx

from tests.support.cli import trilac
from tests.support.control import control, example, refused, table
from tests.support.needs import ROOT
from trilac_daemon.bundled import examples_dir

HEADER = "point,backsight_m,foresight_m,chainage_m,known_m"


@pytest.mark.parametrize("name", ["A", "B"])
def test_the_levelling_loop(tmp_path, name):
    data = example("topographic/levelling_loop")
    book, adjustment = data["books"][name], {str(row[0]): row for row in data["adjustment"]}
    rows = [[*row, adjustment.get(row[0], [0, ""])[1], ""] for row in book["rows_point_backsight_foresight"]]
    rows[0][3:] = 0, data["inputs"]["start_height"]
    report = control("level", table(tmp_path / "book.csv", HEADER, rows))
    assert [point["observed_m"] for point in report["points"]] == approx(book["printed_heights"], abs=0.0005)
    [closure] = report["closures"]
    assert (closure["misclosure_mm"], closure["tolerance_mm"]) == approx((-23, 27.5996), abs=1e-3)
    assert (closure["passes"], closure["order"]) == (True, "first order")
    ours = {point["name"]: point for point in report["points"]}
    for point, (_, _, observed_m, adjusted_m, _) in adjustment.items():
        if name == "A":
            assert ours[point]["height_m"] == approx(adjusted_m, abs=0.001)
        else:  # the source adjusts only book A, from whose heights B's differ by up to 1 mm before any adjustment
            assert ours[point]["height_m"] - ours[point]["observed_m"] == approx(adjusted_m - observed_m, abs=0.001)


def test_the_example_loop_and_a_tighter_tolerance():
    book = examples_dir() / "control" / "levels.csv"
    report = control("level", book)
    assert report["points"][3]["height_m"] == approx(3.150 + 3.522 - 6.943 + 0.003 * 150 / 305)
    assert (report["closures"][0]["misclosure_mm"], report["warnings"]) == (approx(-3), [])
    assert "misses its tolerance" in control("level", book, "--mm-per-root-km", 4)["warnings"][0]


def test_each_section_between_benchmarks_closes_alone_and_a_spur_is_unchecked(tmp_path):
    rows = [
        ("A", 2, "", "", 10),
        ("TP", 2, 1, "", ""),
        ("B", 1, 1, "", 12.02),
        ("TP", 1, 2, "", ""),
        ("C", 1, 2, "", 10),
        ("S", "", 0.5, "", ""),
    ]
    report = control("level", table(tmp_path / "book.csv", HEADER, rows))
    assert [point["height_m"] for point in report["points"]] == approx([10, 11.01, 12.02, 11.01, 10, 10.5])
    assert [point["checked"] for point in report["points"]] == [True] * 5 + [False]
    assert [closure["misclosure_mm"] for closure in report["closures"]] == approx([-20, 20])
    assert "no length" in report["warnings"][0]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([("A", 1, "", "", "")], "line 2: 'A' has no height yet"),
        ([("A", "", 1, "", 5)], "line 2: a foresight comes before any backsight"),
        ([("A", 1412, "", "", 5)], "backsight_m: 1412 is not between"),
        ([("A", 1, "", 0, 5), ("B", 1, 1, 50, ""), ("A", "", 1, "", "")], "line 4: the route closes here"),
        ([("A", 1, "", 0, 5), ("B", 1, 1, 50, ""), ("A", "", 1, 40, "")], "line 4: chainage_m"),
    ],
)
def test_faults_in_a_level_book(tmp_path, rows, cause):
    assert cause in refused("level", table(tmp_path / "book.csv", HEADER, rows))


def test_the_heights_are_written_under_one_title_and_a_replaced_file_is_told_of(tmp_path):
    output = tmp_path / "heights.csv"
    output.write_text("name,height_m\nOLD,1.0\n")
    done = trilac("control", "level", ROOT / "config/control/levels.csv", "-o", output)
    assert output.read_text().splitlines()[:2] == ["# levelled heights", "name,easting,northing,height_m"]
    assert "lacks the row of OLD" in done.stderr
