import csv
import io
import json
import re

import pytest
from pyproj import Geod

from tests.support.cli import trilac
from tests.support.needs import shared
from trilac_daemon.bundled import examples_dir
from trilac_solver.geodesy.ellipsoid import WGS84

CAMPECHE = examples_dir() / "campeche" / "survey.toml"


def converted(tmp_path, crs, text, *options):
    (tmp_path / "in.csv").write_text(text, encoding="utf-8")
    result = trilac("convert", crs, "--table", tmp_path / "in.csv", *options)
    assert result.returncode == 0, result.stderr
    return list(csv.DictReader(io.StringIO(result.stdout)))


@pytest.mark.parametrize("name", ["5101.1-jhs", "5101.2-jhs", "5101.3-jhs", "5101.4-jhs-etmerc"])
def test_gigs_transverse_mercator_both_ways(tmp_path, name):
    _, forward, inverse, *_ = shared(f"data/gigs/{name}.gie").read_text().split("operation ")
    crs = re.findall(r"\+step (.*)", forward)[-1].removeprefix("+init=")

    def points(block, header):
        found = re.findall(r"tolerance +(\S+) +m\s+accept +(\S+) +(\S+)\s+expect +(\S+) +(\S+)", block)
        assert len(found) == block.count("accept") > 20
        rows = converted(tmp_path, crs, "\n".join([header, *map(",".join, found)]))
        assert len(rows) == len(found)
        return [{key: float(value) for key, value in row.items()} for row in rows]

    for p in points(forward, "limit,lon,lat,want_e,want_n"):
        assert abs(complex(p["easting"] - p["want_e"], p["northing"] - p["want_n"])) <= p["limit"]
    for p in points(inverse, "limit,easting,northing,want_lon,want_lat"):
        assert Geod(ellps="WGS84").inv(p["lon"], p["lat"], p["want_lon"], p["want_lat"])[2] <= p["limit"]


def test_the_thesis_fix_in_all_its_forms():
    there = json.loads(
        trilac("convert", CAMPECHE, "--lat", "19.1822383", "--lon", "-92.1018063", "--packed", "--json").stdout
    )
    assert (there["grid"]["easting"], there["grid"]["northing"]) == pytest.approx((587023.12, 2134790.68), abs=0.02)
    assert there["datum"]["code"] == "EPSG:15699"
    back = trilac("convert", CAMPECHE, "--lat", there["lat"], "--lon", there["lon"], "--wgs84")
    assert "19°18'22.3830\"N  92°10'18.0630\"W" in back.stdout


def test_a_spreadsheet_table_goes_to_wgs84_and_back(tmp_path):
    table = "Marcas\n\nPunto;Este;Norte\nÑu;587023,12;2134790,68\nperdido;;\n"
    found, lost = converted(tmp_path, CAMPECHE, table, "--wgs84")
    assert (found["Punto"], lost["lat"]) == ("Ñu", "")
    assert float(found["lat"]) - (19 + 18 / 60 + 22.383 / 3600) == pytest.approx(2.54 / 3600, abs=0.01 / 3600)
    [row] = converted(tmp_path, CAMPECHE, f"lat,lon\n{found['lat']},{found['lon']}\n", "--wgs84")
    assert (float(row["easting"]), float(row["northing"])) == pytest.approx((587023.12, 2134790.68), abs=1e-4)


def test_a_receivers_geocentric_position_reaches_a_grid_on_another_datum(tmp_path):
    # The thesis's fix as WGS 84 has it, 30 m up.
    xyz = WGS84.geocentric(19.306922789, -92.171748145, 30.0)
    [row] = converted(tmp_path, CAMPECHE, "ecef_x,ecef_y,ecef_z\n{},{},{}".format(*xyz), "--wgs84", "--to", "grid")
    found = [float(row[key]) for key in ("easting", "northing", "height_m")]
    assert found == pytest.approx([587023.125, 2134790.687, 30], abs=0.001)
    back = trilac("convert", CAMPECHE, "--easting", found[0], "--northing", found[1], "--height-m", 30, "--wgs84")
    assert "X, Y, Z   {:.3f}  {:.3f}  {:.3f}   geocentric, on WGS 84".format(*xyz) in back.stdout


def test_a_grid_with_no_known_tie_projects_but_claims_no_wgs84():
    point = ("+proj=utm +zone=15 +ellps=clrk66", "--lat", 0, "--lon", -93, "--json")
    place = json.loads(trilac("convert", *point).stdout)
    assert (place["lat"], place["grid"]["easting"]) == (None, pytest.approx(500000))
    assert trilac("convert", *point, "--wgs84").returncode == 2


@pytest.mark.parametrize(
    ("text", "code", "message"),
    [
        ("lat,lon,easting,northing\n19,-92,1,2\n", 2, "say --to"),
        ("lat,easting\n19,1\n", 2, "lacks a column"),
        ("lat,lon\n19,-92\n19,\n", 2, "line 3: has only some of its coordinates"),
        ("lat,lon\n19,-92\n-92,19\n", 2, "line 3: lat: .*swapped"),
        ("ecef_x,ecef_y,ecef_z\n1401.3,-6078.0,-1328.6\n", 2, "line 2: is not near the Earth's surface"),
        ("# crs: EPSG:26715\ne,n\n587023,2134790\n", 2, "is in EPSG:26715, not EPSG:32615"),
        ("lat,lon\n0,-3\n", 1, "line 2: is beyond the reach"),
        ("lat,lon\n19,-92\n19,92\n", 0, "warning: 19.00, 92.00 lies outside"),
    ],
)
def test_faults_in_a_table(tmp_path, text, code, message):
    (tmp_path / "in.csv").write_text(text)
    result = trilac("convert", "EPSG:32615", "--table", tmp_path / "in.csv")
    assert result.returncode == code
    assert re.search(message, result.stderr)


def test_the_input_is_never_overwritten(tmp_path):
    (tmp_path / "in.csv").write_text("lat,lon\n19,-92\n")
    assert trilac("convert", "EPSG:32615", "--table", tmp_path / "in.csv", "-o", tmp_path / "in.csv").returncode == 2
    assert (tmp_path / "in.csv").read_text() == "lat,lon\n19,-92\n"
