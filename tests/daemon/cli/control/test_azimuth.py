from datetime import datetime, timedelta

import pytest
from pytest import approx

from tests.support.control import control, example, near, refused, sexagesimal, table
from trilac_daemon.bundled import examples_dir

HEADER = "body,time,circle_body,circle_mark,zenith,temperature_c,pressure_mmhg,gha,declination"
SIDEREAL_RATE = 1.0027379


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


@pytest.mark.parametrize(("almanac", "tolerance"), [(True, 0.1), (False, 0.2)])
def test_polaris_azimuth_and_latitude(tmp_path, almanac, tolerance):
    data = example("topographic/polaris")
    given, series = data["inputs"], data["series"]
    from_zone_h = sexagesimal(given["longitude_from_zone_meridian_time"])
    lon, rows = -90 + 15 * from_zone_h, []
    for one in series:
        sidereal_h = sexagesimal(one["printed"]["sidereal_time"])
        hours = (sidereal_h - from_zone_h - sexagesimal(given["sidereal_time_at_0h_zone"])) % 24 / SIDEREAL_RATE
        place = ((15 * (sidereal_h - sexagesimal(given["right_ascension"])) - lon) % 360, given["declination"])
        readings = one["inputs"]["circle_to_star"], given["circle_to_mark"], one["inputs"]["zenith"], *weather(given)
        rows.append(("Polaris", zone_time("1997-06-20", hours), *readings, *(place if almanac else ())))
    report = sighted(tmp_path, rows, "18 57 25", lon)
    for sight, one in zip(report["sights"], series, strict=True):
        assert sight["azimuth_deg"] == near(one["printed"]["azimuth"], tolerance)
        assert sight["lat"] == near(one["recomputed"]["latitude"], 0.5)
    assert report["azimuth_deg"] == near(data["printed"]["mean_azimuth"], tolerance)
    assert (report["lat"], report["lon"]) == (near(data["recomputed"]["mean_latitude"], 0.5), None)


@pytest.mark.parametrize(("almanac", "key"), [(True, "longitude_difference_time"), (False, "from_ephemeris")])
def test_longitude_by_the_sun(tmp_path, almanac, key):
    data = example("topographic/astronomical_longitude")
    given, rows = data["inputs"], []
    for one in (one["inputs"] for one in data["series"]):
        hours = sexagesimal(one["zone_time"])
        gha = 90 + 15 * (hours - sexagesimal(given["sun_transit_at_zone_meridian"]))
        place = (gha, almanac_declination(given, hours)) if almanac else ()
        rows.append(("sun", zone_time("1999-06-22", hours), "", "", one["zenith"], *weather(given), *place))
    report = sighted(tmp_path, rows, given["latitude"], -99)
    expected_s = [3600 * sexagesimal(one["recomputed"][key]) for one in data["series"]]
    limit_s = 0.02 if almanac else 0.04  # the reference ephemeris leaves out diurnal aberration, up to 0.02 s
    assert [(sight["lon"] + 90) * 240 for sight in report["sights"]] == approx(expected_s, abs=limit_s)
    assert ((report["lon"] + 90) * 240, report["lat"]) == (approx(sum(expected_s) / 4, abs=limit_s), None)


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
        ("polaris", "vega", "give its gha and declination"),
    ],
)
def test_faults_in_a_book_of_sights(tmp_path, plain, typed, cause):
    (tmp_path / "book.csv").write_text(BOOK.read_text().replace(plain, typed))
    assert cause in refused("azimuth", tmp_path / "book.csv", "--lat", MUELLE[0], "--lon", MUELLE[1])
