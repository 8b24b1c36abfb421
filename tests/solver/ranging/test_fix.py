import math
import random

import pytest
from pyproj import Geod

import trilac_solver
from tests.support.sailing import chords, moved, offset_m, rms, within
from trilac_solver import InputError, NoSolutionError, Station, solve_fix

ORIGIN = (43.0, -9.5)
CHORD = chords(Geod(ellps="WGS84"))
AROUND = [(-9000, 7000), (4000, 12000), (13000, 1000), (5000, -11000)]
COAST = [(-10000, 0), (10000, 0), (1000, 0.5)]


def stations_at(offsets_m, **more):
    return [Station("ABCDEFGH"[index], *moved(ORIGIN, *offset), **more) for index, offset in enumerate(offsets_m)]


def readings(stations, east_m=0.0, north_m=0.0, noise=None, **errors_m):
    vessel = (*moved(ORIGIN, east_m, north_m), 0.0)
    return {
        s.name: CHORD(vessel, (s.lat, s.lon, s.height_m)) + errors_m.get(s.name, 0) + (noise.gauss() if noise else 0)
        for s in stations
    }


def miss_m(fix, east_m=0.0, north_m=0.0):
    return math.hypot(*offset_m(moved(ORIGIN, east_m, north_m), (fix.lat, fix.lon)))


def test_the_public_api_is_these_names():
    names = ["WGS84", "Ellipsoid", "Fix", "InputError", "NoSolutionError", "Station", "solve_fix"]
    assert [name for name in trilac_solver.__all__ if hasattr(trilac_solver, name)] == names


def test_fixes_reach_the_cramer_rao_bound_and_their_ellipse_holds_95_percent():
    stations, noise = stations_at(AROUND), random.Random(1)
    units = [complex(*offset) / math.hypot(*offset) for offset in AROUND]
    bound_m = math.sqrt(4 * len(units) / (len(units) ** 2 - abs(sum(unit * unit for unit in units)) ** 2))
    fixes = [solve_fix(stations, readings(stations, noise=noise)) for _ in range(4000)]
    misses = [offset_m(ORIGIN, (fix.lat, fix.lon)) for fix in fixes]
    assert 0.97 < rms([math.hypot(*miss) for miss in misses]) / bound_m <= 1.03
    held = [within(fix.ellipse95._asdict(), *miss) for fix, miss in zip(fixes, misses, strict=True)]
    assert 0.94 <= sum(held) / len(held) <= 0.96


def test_blunders_of_20_m_and_more_are_named_and_leave_no_good_fix_astray():
    stations, noise, named = stations_at(AROUND), random.Random(2), 0
    for _ in range(400):
        culprit, size_m = noise.choice("ABCD"), noise.choice([-1, 1]) * 20 * 400 ** noise.random()
        fix = solve_fix(stations, readings(stations, noise=noise, **{culprit: size_m}))
        named += fix.left_out == (culprit,)
        assert fix.status != "good" or miss_m(fix) < 10
    assert named >= 396


def test_two_blunders_among_seven_are_both_left_out():
    stations = stations_at([*AROUND, (-12000, -3000), (-3000, -9000), (9000, 9000)])
    fix = solve_fix(stations, readings(stations, B=40, E=-900))
    assert (fix.left_out, fix.status) == (("B", "E"), "good")
    assert fix.residuals_m["E"] == pytest.approx(-900, abs=0.01)


@pytest.mark.parametrize("size_m", [25, 3000])
def test_three_ranges_detect_a_blunder_but_name_nobody(size_m):
    stations = stations_at(AROUND[:3])
    fix = solve_fix(stations, readings(stations, A=size_m))
    assert (fix.status, fix.left_out) == ("suspect", ())


def test_a_blunder_that_either_of_two_opposite_stations_explains_is_suspect():
    stations = stations_at([(-9000, 0), (0, 9000), (9000, 0), (0, -9000)])
    assert solve_fix(stations, readings(stations, A=30)).status == "suspect"


def test_a_range_that_nothing_can_check_leaves_the_fix_unchecked():
    stations = stations_at([(-9000, 0), (-14000, 200), (0, 9000)])
    assert solve_fix(stations, readings(stations), near=ORIGIN).status == "unchecked"


@pytest.mark.parametrize("layout", [COAST[:2], COAST])
def test_a_mirror_is_chosen_only_on_evidence(layout):
    stations = stations_at(layout)
    measured = readings(stations, 2000, -6000)
    with pytest.raises(NoSolutionError, match="mirror"):
        solve_fix(stations, measured)
    assert miss_m(solve_fix(stations, measured, side="right"), 2000, -6000) < 0.01
    assert miss_m(solve_fix(stations, measured, near=moved(ORIGIN, 0, -4000)), 2000, -6000) < 0.01
    assert miss_m(solve_fix(stations, measured, side="left"), 2000, 6000) < 5


def test_no_bend_of_the_coast_lets_noise_pick_the_wrong_side():
    noise, solved = random.Random(3), 0
    for _ in range(400):
        stations = stations_at([*COAST[:2], (1000, noise.uniform(-8, 8))])
        try:
            fix = solve_fix(stations, readings(stations, 2000, -6000, noise))
        except NoSolutionError:
            continue
        solved += 1
        assert miss_m(fix, 2000, -6000) < 10
    assert 100 < solved < 350


def test_ranges_that_are_decisive_overrule_a_wrong_side():
    stations = stations_at(AROUND[:3])
    assert miss_m(solve_fix(stations, readings(stations), side="left")) < 0.01


@pytest.mark.parametrize("measured", [{"A": 100, "B": 100}, {"A": 100, "B": 60000}, {"A": 100, "B": 100, "C": 100}])
def test_circles_that_do_not_meet_give_no_fix(measured):
    with pytest.raises(NoSolutionError, match="do not meet"):
        solve_fix(stations_at(AROUND), measured, side="right")


def test_circles_that_miss_by_a_metre_give_no_fix():
    stations = stations_at(COAST[:2])
    with pytest.raises(NoSolutionError):
        solve_fix(stations, readings(stations, A=-1), side="right")


def test_a_stations_uncertainty_widens_the_ellipse_along_its_own_range():
    offsets = [(-9000, 0), (0, 9000)]
    stations = stations_at(offsets, covariance_m2=(3.0, 0.0, 0.0))
    ellipse = solve_fix(stations, readings(stations), side="right").ellipse95
    assert ellipse == pytest.approx((2.4477 * 2, 2.4477, 90), abs=0.1)


@pytest.mark.parametrize("measured", [{"Z": 1, "A": 1}, {"A": -1, "B": 5}, {"A": math.nan, "B": 5}])
def test_bad_readings_are_refused(measured):
    with pytest.raises(InputError):
        solve_fix(stations_at(AROUND), measured)
