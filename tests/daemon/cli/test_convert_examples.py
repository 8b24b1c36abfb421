"""The theses' worked projections and geocentric coordinates, through `trilac convert`."""

import json

import numpy as np
from pytest import approx

from tests.support.cli import trilac
from tests.support.control import converted, example, near
from trilac_solver.geodesy.ellipsoid import WGS84

GEOCENTRIC = "ecef_x,ecef_y,ecef_z"


def point(*args):
    return json.loads(trilac("convert", *args, "--json").stdout)


def test_the_lima_marks():
    data = example("ltm/utm_control_points")
    for name, (easting, northing) in data["inputs"]["utm"].items():
        found = point("EPSG:32718", "--easting", easting, "--northing", northing)
        assert [found["lat"], found["lon"]] == [near(text, 5e-5) for text in data["printed"]["geographic"][name]]
        assert found["scale_factor"] == approx(data["printed"]["scale"][name], abs=2e-8)
        assert found["convergence_deg"] == approx(-data["printed"]["convergence_deg"][name], abs=0.01 / 3600)
        assert WGS84.radii_m(found["lat"])[1] == approx(data["printed"]["N"][name], abs=0.001)


def test_the_meridian_arcs_of_the_lima_marks(tmp_path):
    data = example("ltm/ltm_projection")
    rows = [(lat, -77.5) for lat, _ in data["inputs"]["geographic"].values()]
    found = converted(tmp_path, "+proj=tmerc +lon_0=-77.5 +datum=WGS84", "lat,lon", rows)
    assert [northing for _, northing in found] == approx(list(data["printed"]["meridian_arc"].values()), abs=0.001)


def test_the_reference_station():
    data = example("ltm/reference_station")
    given, printed = data["inputs"], data["printed"]
    found = point("EPSG:32718", "--lat", given["lat"], "--lon", given["lon"], "--height-m", given["h"])
    assert found["geocentric_m"] == approx(printed["ecef"], abs=0.001)
    assert [found["grid"]["easting"], found["grid"]["northing"]] == approx(printed["utm"], abs=0.001)
    assert found["scale_factor"] == approx(printed["scale"], abs=5e-7)


def test_the_campus_reference_from_geocentric_coordinates():
    reference = example("gnss-network/ecef_enu_baselines")["reference"]
    found, (lat, west, height_m) = point("EPSG:32614", "--geocentric", *reference["xyz"]), reference["printed"]
    assert (found["lat"], -found["lon"]) == (near(lat, 3e-5), near(west, 3e-5))
    assert found["height_m"] == approx(height_m, abs=0.001)


def test_the_mazatlan_points(tmp_path):
    data = example("utm-network/utm_points")
    found = converted(tmp_path, "EPSG:26713", "lat,lon", [(one["lat"], one["lon"]) for one in data["forward"]])
    for ours, one in zip(found, data["forward"], strict=True):
        assert ours == approx([one["easting"]["printed"], one["northing"]["printed"]], abs=0.001)
    found = converted(tmp_path, "EPSG:26713", "e,n", [(one["easting"], one["northing"]) for one in data["inverse"]])
    for ours, one in zip(found, data["inverse"], strict=True):
        assert ours == [near(one["lat"]["printed"], 0.001), near(one["lon"]["printed"], 0.001)]


def test_the_points_labelled_nad27_were_projected_on_wgs84(tmp_path):
    data = example("topographic/nad27_utm_baseline")
    places = list(data["inputs"]["lat_lon"].values())
    for crs, expected in (("EPSG:32614", data["printed"]["utm"]), ("EPSG:26714", data["recomputed"]["utm_clarke1866"])):
        assert converted(tmp_path, crs, "lat,lon", places) == [approx(one, abs=0.001) for one in expected.values()]


def test_the_campus_points_on_itrf92(tmp_path):
    marks = example("gnss-network/utm_itrf92")["points"]
    found = converted(tmp_path, "EPSG:4487", "lat,lon", [(one["lat"], f"{one['lon_w']} W") for one in marks])
    assert found == [approx([one["printed"]["E"], one["printed"]["N"]], abs=0.001) for one in marks]


def test_a_three_parameter_shift_to_clarke_1866(tmp_path):
    data, clarke = example("gnss-network/datum_shift_utm"), "+proj=utm +zone=14 +ellps=clrk66"
    shift_m, printed = data["shift_added_to_wgs84_xyz"], [one["printed"] for one in data["points"]]
    rows = [(lat, f"{west} W", height_m) for lat, west, height_m in (one["wgs84"] for one in data["points"])]
    tie = "--transformation", "+towgs84=" + ",".join(str(-value) for value in shift_m)
    found = converted(tmp_path, clarke, "lat,lon,h", rows, "--wgs84", *tie)
    assert found == [approx(one[3:], abs=0.001) for one in printed]
    # A transformation leaves heights alone, so they go the source's way: an offset between geocentric coordinates.
    shifted = np.add(converted(tmp_path, "EPSG:32614", "lat,lon,h", rows, "--to", "geocentric"), shift_m).tolist()
    for (lat, lon, height_m), one in zip(converted(tmp_path, clarke, GEOCENTRIC, shifted), printed, strict=True):
        assert (lat, -lon) == (near(one[0], 2e-5), near(one[1], 2e-5))
        assert height_m == approx(one[2], abs=0.001)
