from datetime import datetime, timedelta

import pytest
from pytest import approx

from tests.support.control import control, example, near, refused, sexagesimal, table
from trilac_daemon.bundled import examples_dir

HEADER = "body,time,circle_body,circle_mark,zenith,temperature_c,pressure_mmhg,gha,declination"


def zone_time(day, hours):
    return (datetime.fromisoformat(f"{day}T00:00-06:00") + timedelta(hours=hours)).isoformat()


def weather(given):
    return given["temperature_C"], given["pressure_mmHg"]


def almanac_declination(given, hours):
    return sexagesimal(given["declination_at_0h_zone"]) + given["declination_rate_arcsec_per_h"] * hours / 3600


def sighted(tmp_path, rows, lat, lon, *options, header=HEADER):
    return control("azimuth", table(tmp_path / "book.csv", header, rows), "--lat", lat, "--lon", lon, *options)


def test_sun_azimuth(tmp_path):
    data = example("topographic/sun_azimuth")
    given, series = data["inputs"], data["series"]
    place, rows = (given["latitude"], given["longitude_for_ephemeris_check"]), []
    for one in (one["inputs"] for one in series):
        hours = sexagesimal(one["zone_time"])
        readings = one["circle_to_sun"], given["circle_to_mark"], one["zenith"], *weather(given)
        rows.append(("sun", zone_time("1997-06-20", hours), *readings, "", almanac_declination(given, hours)))
    printed = sighted(tmp_path, rows, *place, "--method", "altitude")
    assert [s["azimuth_deg"] for s in printed["sights"]] == [near(s["recomputed"]["azimuth"], 0.1) for s in series]
    assert printed["azimuth_deg"] == near(data["printed"]["mean_azimuth"], 0.1)
    modern = sighted(tmp_path, [row[:-2] for row in rows], *place)
    expected = [near(s["recomputed"]["ephemeris_hour_angle_method_azimuth"], 0.1) for s in series]
    assert [s["azimuth_deg"] for s in modern["sights"]] == expected


@pytest.mark.parametrize("almanac", [True, False])
def test_polaris_timed_by_a_sidereal_clock(tmp_path, almanac):
    data = example("topographic/polaris")
    given, series = data["inputs"], data["series"]
    header = "body,time,clock,gha,circle_body,circle_mark,zenith,temperature_c,pressure_mmhg,ra,dec"
    times = [zone_time("1997-06-20", sexagesimal(one["zone_time"])) for one in data["sidereal_time"]]
    rows = [("clock", time, check["clock"]) for time, check in zip(times[1:], given["clock_checks"], strict=True)]
    rows += [
        ("aries", "1997-06-20T00:00-06:00", "", 90 + 15 * sexagesimal(given["sidereal_time_at_0h_zone"]))
    ] * almanac
    place = (given["right_ascension"], given["declination"]) * almanac
    for one in (one["inputs"] for one in series):
        readings = one["circle_to_star"], given["circle_to_mark"], one["zenith"], *weather(given)
        rows.append(("Polaris", "", one["clock"], "", *readings, *place))
    lon = -90 + 15 * sexagesimal(given["longitude_from_zone_meridian_time"])
    report = sighted(tmp_path, rows, "18 57 25", lon, "--sidereal-clock", header=header)
    tolerance = 0.1 if almanac else 0.2
    for sight, one in zip(report["sights"], series, strict=True):
        assert sight["azimuth_deg"] == near(one["printed"]["azimuth"], tolerance)
        assert sight["lat"] == near(one["printed"]["latitude"], 0.5)
        assert sight["lat"] == near(one["recomputed"]["latitude"], 0.5)
    assert report["azimuth_deg"] == near(data["printed"]["mean_azimuth"], tolerance)
    assert (report["lat"], report["lon"]) == (near(data["recomputed"]["mean_latitude"], 0.5), None)

    # The first sidereal time has no sight or check of its own, so it is given one.
    alone = [*rows[2 : 2 + almanac], ("Polaris", times[0], "", "", 0, 0)]
    found = [*sighted(tmp_path, alone, "18 57 25", lon, header=header)["sights"], *report["clock_checks"]]
    expected = [near(one["printed" if almanac else "ephemeris"], 0.02) for one in data["sidereal_time"]]
    assert [one["sidereal_time_h"] for one in found] == expected
    if almanac:
        expected = [near(one["printed"]["sidereal_time"], 0.02) for one in series]
        assert [sight["sidereal_time_h"] for sight in report["sights"]] == expected
        corrections_s = [check["correction_s"] for check in given["clock_checks"]]
        assert [check["correction_s"] for check in report["clock_checks"]] == approx(corrections_s, abs=0.02)
    rate = report["clock_checks"][1]["rate_s_per_h"]
    assert rate == approx(data["printed"]["clock_rate_s_per_h"], abs=0.02 / 1.65)  # 0.02 s between the checks


def sun_longitudes_s(tmp_path, almanac):
    """The example, each sight's longitude from the zone meridian in seconds of time, and the report."""
    data = example("topographic/astronomical_longitude")
    given, rows = data["inputs"], []
    for one in (one["inputs"] for one in data["series"]):
        hours = sexagesimal(one["zone_time"])
        gha = 90 + 15 * (hours - sexagesimal(given["sun_transit_at_zone_meridian"]))
        place = (gha, almanac_declination(given, hours)) if almanac else ()
        rows.append(("sun", zone_time("1999-06-22", hours), "", "", one["zenith"], *weather(given), *place))
    report = sighted(tmp_path, rows, given["latitude"], -99)
    return data, [(sight["lon"] + 90) * 240 for sight in report["sights"]], report


def test_longitude_by_the_sun(tmp_path):
    data, found_s, report = sun_longitudes_s(tmp_path, almanac=True)
    transit_h = sexagesimal(data["inputs"]["sun_transit_at_zone_meridian"])
    for ours_s, one in zip(found_s, data["series"], strict=True):
        assert ours_s == approx(3600 * sexagesimal(one["printed"]["longitude_difference_time"]), abs=0.02)
        hour_angle_deg = 15 * (transit_h - sexagesimal(one["inputs"]["zone_time"])) - ours_s / 240
        assert hour_angle_deg == near(one["printed"]["hour_angle"], 0.1)
    assert (report["lon"], report["lat"]) == (near(data["printed"]["longitude"], 15 * 0.02), None)


def test_longitude_by_the_sun_from_the_ephemeris(tmp_path):
    """Expected: JPL's DE421 through Skyfield, topocentric and apparent, with the times taken as UT1.

    The example's own `from_ephemeris` column is 0.025 to 0.032 s from these. PyEphem's geocentric place reproduces it
    within 0.004 s, and PyEphem puts the Sun 0.4″ too far west that day.
    """
    _, found_s, _ = sun_longitudes_s(tmp_path, almanac=False)
    assert found_s == approx([-2158.0955, -2158.5547, -2158.6279, -2158.8896], abs=0.005)


def test_a_star_pair_at_equal_altitudes_needs_no_true_zenith_angle(tmp_path):
    data = example("topographic/astronomical_longitude")
    pair, rows = data["star_pair"]["inputs"], []
    for side, zenith in (("east", 64.5), ("west", 64.5 + pair["zenith_west_minus_east_arcsec"] / 3600)):
        hour_angle = 15 * (sexagesimal(pair[f"time_{side}"]) - sexagesimal(pair[f"ra_{side}"]))
        rows.append((side, "1999-06-22T06:00Z", "", "", zenith, 20, 556, hour_angle % 360, pair[f"dec_{side}"]))
    # Hour angles were taken from the local clock, so the longitude found is the clock's correction.
    report = sighted(tmp_path, rows, data["inputs"]["latitude"], 0)
    assert report["lon"] * 240 == approx(data["star_pair"]["printed"]["clock_correction_s"], abs=0.02)


MUELLE = ("18 39 02.681", "-91 49 30.873")
BOOK = examples_dir() / "control" / "sights.csv"


def test_the_example_book_gives_azimuth_and_both_coordinates():
    """The book was made with another ephemeris (PyEphem), with errors of 1.5″."""
    assert control("azimuth", BOOK, "--lat", MUELLE[0], "--lon", MUELLE[1])["azimuth_deg"] == approx(
        226.009645, abs=3 / 3600
    )
    rough = control("azimuth", BOOK, "--lat", 18.5, "--lon", -92)
    assert (rough["lat"], rough["lon"]) == (near(MUELLE[0], 4), near(MUELLE[1], 4))
    assert any("from --lat and --lon" in warning for warning in rough["warnings"])


def test_a_watch_is_corrected_between_its_checks_across_midnight(tmp_path):
    # It is 10 s fast, then 16 s fast three hours later, then right again after a day.
    rows = [
        ("clock", "2026-03-12T22:00-06:00", "22:00:10"),
        ("polaris", "", "23:30:13", 0, 0),
        ("polaris", "", "00h30m15s", 0, 0),
        ("clock", "2026-03-13T01:00-06:00", "01:00:16"),
        ("clock", "2026-03-14T01:00-06:00", "01:00:00"),
        ("polaris", "", "03:59:58", 0, 0),
    ]
    header = "body,time,clock,circle_body,circle_mark"
    report = sighted(tmp_path, rows, *MUELLE, header=header)
    expected = ["2026-03-12T23:30", "2026-03-13T00:30", "2026-03-14T04:00"]
    for sight, time in zip(report["sights"], expected, strict=True):
        assert (
            abs(datetime.fromisoformat(sight["time"]) - datetime.fromisoformat(f"{time}-06:00")).total_seconds() < 0.01
        )
    assert [check["correction_s"] for check in report["clock_checks"]] == approx([-10, -16, 0], abs=1e-6)
    assert "checked only once" in sighted(tmp_path, rows[:2], *MUELLE, header=header)["warnings"][0]
    for faulty, cause in (
        (rows[1:3], "line 2: the clock is never checked"),
        ([*rows[:3], ("clock", "2026-03-13T01:00-06:00", "01:10:16")], "line 5: the clock ran 3.1683 h while 3.0000"),
        ([rows[0], ("polaris", "", "23.30", 0, 0)], "line 3: clock: '23.30' is not hours, minutes and seconds"),
    ):
        assert cause in refused("azimuth", table(tmp_path / "book.csv", header, faulty), "--lat", 18, "--lon", -92)


def test_a_gyro_is_calibrated_on_the_limbs_of_the_sun(tmp_path):
    # From the equator, with no declination, the Sun is due east; 60° from the zenith its radius spans 0.3090°.
    header = "body,time,circle_body,circle_mark,limb,gyro,gha,declination"
    rows = [
        ("sun", "2026-03-20T08:00Z", 90 - 0.3090, 0, "left", 359.5, 300, 0),
        ("sun", "2026-03-20T08:00Z", 89 + 0.3090, 0, "Right", 0.5, 300, 0),
    ]
    report = sighted(tmp_path, rows, 0, 0, header=header)
    assert [sight["gyro_correction_deg"] for sight in report["sights"]] == approx([0.5, 0.5], abs=0.001)
    assert (report["gyro_correction_deg"], report["azimuth_deg"]) == (approx(0.5, abs=0.001), None)


@pytest.mark.parametrize(
    ("plain", "typed", "cause"),
    [
        ("-06:00", "", "names no zone"),
        ("-06:00", "-13:00", "line 3: sun was below the horizon"),
        ("T16:20", "T15:20", "should be near"),
        ("2026-03-12T", "12/03/2026 ", "not ISO 8601"),
        ("polaris", "vega", "give its right_ascension and declination"),
    ],
)
def test_faults_in_a_book_of_sights(tmp_path, plain, typed, cause):
    (tmp_path / "book.csv").write_text(BOOK.read_text().replace(plain, typed))
    assert cause in refused("azimuth", tmp_path / "book.csv", "--lat", MUELLE[0], "--lon", MUELLE[1])
