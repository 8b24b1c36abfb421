from math import atan, cos, degrees, hypot, radians, sin, sqrt, tan

import numpy as np
import pytest
from pyproj import CRS, Geod

from trilac_solver.errors import InputError, NoSolutionError
from trilac_solver.geodesy.datum import Geodesy
from trilac_solver.geodesy.grid import Grid

CAMPECHE = (19 + 18 / 60 + 22.383 / 3600, -(92 + 10 / 60 + 18.063 / 3600))
CLARKE_15 = "+proj=utm +zone=15 +ellps=clrk66"


def apart_m(one, other):
    return Geod(ellps="WGS84").inv(one[1], one[0], other[1], other[0])[2]


def translated(lat, lon, a, inverse_f, shift):
    """A three-parameter datum shift, written out apart from PROJ."""
    e2 = (2 - 1 / inverse_f) / inverse_f
    phi, lam = radians(lat), radians(lon)
    n = a / sqrt(1 - e2 * sin(phi) ** 2)
    x, y, z = np.array([n * cos(phi) * cos(lam), n * cos(phi) * sin(lam), n * (1 - e2) * sin(phi)]) + shift
    for _ in range(10):
        n = 6378137 / sqrt(1 - 0.00669437999014 * sin(phi) ** 2)
        phi = atan((z + 0.00669437999014 * n * sin(phi)) / hypot(x, y))
    return degrees(phi), degrees(np.arctan2(y, x))


OFFSHORE = translated(*CAMPECHE, 6378206.4, 294.9786982, (-2, 124.7, 196))


@pytest.mark.parametrize(
    ("crs", "transformation"),
    [
        ("EPSG:26715", "EPSG:15699"),
        ("epsg 26715", "15699"),
        ("NAD27 / UTM zone 15N", "EPSG:15699"),
        ("EPSG:26715+5703", "EPSG:15699"),
        ("EPSG:26715", "+towgs84=-2, 124.7, 196"),
        ("+proj=utm +zone=15 +datum=NAD27", "EPSG:15699"),
        (CLARKE_15, "EPSG:15699"),
        (f"{CLARKE_15} +towgs84=-2,124.7,196", None),
        (f"{CLARKE_15} +towgs84=0,0,0", "EPSG:15699"),
        (CRS(26715).to_wkt("WKT1_ESRI"), "EPSG:15699"),
    ],
)
def test_every_way_to_name_the_thesis_geodesy(crs, transformation):
    geodesy = Geodesy(crs, transformation, [CAMPECHE])
    place = geodesy.place(*CAMPECHE)
    assert (place["grid"]["easting"], place["grid"]["northing"]) == pytest.approx((587023.12, 2134790.68), abs=0.02)
    assert apart_m((place["lat"], place["lon"]), OFFSHORE) < 0.001
    assert geodesy.warnings == ()


def test_left_alone_it_takes_the_offshore_operation_and_warns_of_the_rival():
    geodesy = Geodesy("EPSG:26715", None, [CAMPECHE])
    assert (geodesy.operation_code, geodesy.accuracy_m) == ("EPSG:15699", 5)
    assert "EPSG:1187 by 11." in geodesy.warnings[0]


def test_off_peru_the_nearest_real_operation_is_used_with_a_warning():
    at_sea = (-6.0, -82.0)
    geodesy = Geodesy("EPSG:24877", None, [at_sea])
    assert apart_m(geodesy.to_wgs84(*at_sea), translated(*at_sea, 6378388, 297, (-279, 175, -379))) < 0.001
    assert any("outside the area of use of EPSG:1208" in warning for warning in geodesy.warnings)


def test_a_pinned_operation_that_misses_the_survey_is_used_with_a_warning():
    geodesy = Geodesy("EPSG:26715", "EPSG:15699", [(28.5, -92.0)])
    assert geodesy.operation_code == "EPSG:15699"
    assert "outside the area of use" in geodesy.warnings[0]


def test_an_operation_listed_towards_our_datum_is_run_backwards_and_carried_on():
    place = (47.0, -2.0)
    there = Geodesy("EPSG:27572", "EPSG:1276", [place])  # NTF to ED50, then on to WGS 84
    back = Geodesy("EPSG:23030", "EPSG:1276", [place])  # ED50 to NTF, then on by (-168, -60, 320)
    assert there.operation_code.startswith("EPSG:1276 + ")
    expected = translated(*place, 6378388, 297, (84 - 168, -37 - 60, -437 + 320))
    assert apart_m(back.to_wgs84(*place), expected) < 0.01


def test_what_is_chosen_can_be_pinned_though_it_is_geocentric():
    muscat = (23.6, 58.6)
    chosen = Geodesy("EPSG:9295", None, [muscat])
    assert Geodesy("EPSG:9295", chosen.operation_code, [muscat]).to_wgs84(*muscat) == chosen.to_wgs84(*muscat)


def test_seven_parameters_are_position_vector():
    place = (56.0, 2.0)
    typed = Geodesy("EPSG:23031", "+towgs84=-89.5,-93.8,-123.1,0,0,-0.156,1.2", [place])
    assert apart_m(typed.to_wgs84(*place), Geodesy("EPSG:23031", "EPSG:1311", [place]).to_wgs84(*place)) < 0.001


@pytest.mark.parametrize(
    ("crs", "transformation", "cause"),
    [
        (CLARKE_15, None, "no transformation to WGS 84 is known"),
        (f"{CLARKE_15} +nadgrids=nowhere.gsb", None, "nowhere.gsb, which is not installed"),
        ("EPSG:26715", "EPSG:1311", "between ED50 and WGS 84"),
        ("EPSG:26715", "EPSG:4326", "does not know transformation"),
        ("EPSG:26715", "EPSG:16015", "not between two geographic"),
        ("EPSG:26715", "+towgs84=1,2", "three or seven"),
        (None, "EPSG:15699", "set crs to a grid on NAD27"),
        ("EPSG:4267", None, "not a map grid"),
        ("EPSG:1", None, "does not know crs"),
        ("UTM zone 15N", None, "crs"),
        ("+proj=utm +zone=15 +datum=WGS84 +axis=wnu", None, "mirror image"),
    ],
)
def test_what_cannot_be_tied_is_refused(crs, transformation, cause):
    with pytest.raises(InputError, match=cause):
        Geodesy(crs, transformation, [CAMPECHE])


def test_a_bare_modern_ellipsoid_is_taken_as_wgs84_out_loud():
    geodesy = Geodesy("+proj=utm +zone=15 +ellps=GRS80", None, [CAMPECHE])
    assert geodesy.accuracy_m is None
    assert "taken as WGS 84" in geodesy.warnings[0]


@pytest.mark.parametrize(
    ("area", "code"),
    [
        ([CAMPECHE], 32615),
        ([(-33.9, 151.2)], 32756),
        ([(-17, 179.8), (-17, -179.9)], 32760),
        ([(79, 12.1)], 32633),
        ([(89, 0)], 5041),
        ([(-85, 10)], 5042),
    ],
)
def test_the_default_grid(area, code):
    geodesy = Geodesy(None, None, area)
    assert (geodesy.crs_id, geodesy.warnings) == (f"EPSG:{code}", ())


# The worked examples of IOGP Guidance Note 7-2, with longitudes from Greenwich.
@pytest.mark.parametrize(
    ("crs", "place", "expected", "tolerance"),
    [
        ("EPSG:32040", (28.5, -96.0), (2963503.91, 254759.80), 0.02),  # US survey feet
        ("EPSG:2053", (-(25 + 43 / 60 + 55.302 / 3600), 28 + 16 / 60 + 57.479 / 3600), (71984.49, 2847342.74), 0.02),
        ("EPSG:2065", (50 + 12 / 60 + 32.4416 / 3600, 16 + 50 / 60 + 59.179 / 3600), (568991.00, 1050538.64), 0.03),
        ("EPSG:32661", (73.0, 44.0), (3320416.75, 632668.43), 0.02),  # polar, northing first
        ("EPSG:27572", (52 * 0.9, 2.33722917), (600000, 2200000), 0.001),  # its origin: grads, from Paris
        ("EPSG:31467", (0.0, 9.0), (3500000, 0), 0.001),  # its origin: northing first
    ],
)
def test_grids_with_odd_axes_units_and_meridians(crs, place, expected, tolerance):
    grid = Grid(crs)
    assert grid.to_grid(*place) == pytest.approx(expected, abs=tolerance)
    assert apart_m(grid.from_grid(*expected), place) < 2 * tolerance


def test_a_shift_from_paris_in_grads():
    place = (47.0, -2.0)
    expected = translated(*place, 6378249.2, 293.4660213, (-168, -60, 320))
    for transformation in (None, "EPSG:8094", "EPSG:1193"):
        assert apart_m(Geodesy("EPSG:27572", transformation, [place]).to_wgs84(*place), expected) < 0.002


@pytest.mark.parametrize(("crs", "place"), [("EPSG:24878", (-12, -77.3)), ("EPSG:3460", (-17, 179.99995))])
def test_the_inverse_shift_is_exact_for_points_and_arrays(crs, place):
    geodesy = Geodesy(crs, None, [place])
    assert apart_m(geodesy.from_wgs84(*geodesy.to_wgs84(*place)), place) < 1e-6
    lat, lon = geodesy.from_wgs84(*geodesy.to_wgs84(np.array([place[0], np.nan]), np.array([place[1], 0])))
    assert apart_m((lat[0], lon[0]), place) < 1e-6
    assert np.isnan(lat[1])


def test_scale_and_convergence_follow_the_series():
    grid, lat, offset = Grid("EPSG:32615"), 45.0, radians(1.0)
    eta2 = 0.00673949674 * cos(radians(lat)) ** 2
    scale = 0.9996 * (1 + (offset * cos(radians(lat))) ** 2 * (1 + eta2) / 2)
    assert grid.scale_factor(lat, -92.0) == pytest.approx(scale, abs=2e-9)
    assert grid.convergence_deg(lat, -92.0) == pytest.approx(degrees(atan(tan(offset) * sin(radians(lat)))), abs=1e-6)
    assert grid.convergence_deg(np.array([lat]), np.array([-94.0]))[0] == pytest.approx(-0.70714, abs=1e-5)
    assert Grid("EPSG:2263").scale_factor(40 + 2 / 3, -73.0) == pytest.approx(
        1, abs=1e-9
    )  # a standard parallel, in feet
    assert abs(Grid("EPSG:2053").convergence_deg(-30.0, 29.0)) == pytest.approx(180)
    assert Grid("EPSG:5041").scale_factor(90.0, 0.0) == pytest.approx(0.994, abs=1e-9)


def test_there_are_no_infinities_and_no_wrapping_round():
    grid = Grid("EPSG:32615")
    with pytest.raises(NoSolutionError, match="beyond the reach"):
        grid.to_grid(0.0, -3.0)
    with pytest.raises(NoSolutionError, match="beyond the reach"):
        grid.from_grid(500000.0, 21347906800.0)
    assert np.isnan(grid.to_grid(np.array([0.0, 0.0]), np.array([-3.0, -93.0]))[0]).tolist() == [True, False]
    assert np.isnan(grid.from_grid(np.array([5e5, 5e5]), np.array([2e10, 0.0]))[1]).tolist() == [True, False]
