import pytest
from hypothesis import given
from hypothesis import strategies as st

from trilac_solver.errors import InputError
from trilac_solver.geodesy.angles import format_dms, parse_angle
from trilac_solver.numerals import parse_number

LAT = 19 + 24 / 60 + 25.03 / 3600


@pytest.mark.parametrize(
    "text",
    [
        "19 24 25.03 N",
        "19°24'25.03\"N",
        "19º 24´ 25,03´´ n",
        "19° 24′ 25.03″ North",
        "19°24’25.03” Norte",
        "N19 24 25.03",
        "19:24:25.03",
        "19-24-25.03N",
        "19d24m25.03s",
        "19d 24m 25.03s N",
        "19°24'25\".03 N",
        "19 24.4171667 N",
        "+19,40695278°",
        "1.940695278E+01",
        "\xa019\xa024\xa025.03 ",
    ],
)
def test_spellings_of_one_latitude(text):
    assert parse_angle(text, "lat") == pytest.approx(LAT, abs=1e-8)


@pytest.mark.parametrize("text", [-92.2115, "−92,2115", "92 12 41.4 W", "92°12'41.4\"O", "-92 12 41.4", "267.7885"])
def test_spellings_of_west(text):
    assert parse_angle(text, "lon") == pytest.approx(-92.2115, abs=1e-9)


def test_the_sign_of_an_angle_under_one_degree_is_kept():
    assert parse_angle("-0 30 00", "lon") == parse_angle("0°30'S", "lat") == parse_angle("0d30m0sS", "lat") == -0.5


def test_packed_only_when_asked():
    assert parse_angle(19.242503, "lat") == 19.242503
    assert parse_angle(19.242503, "lat", packed=True) == pytest.approx(LAT, abs=1e-12)
    assert parse_angle("92.3 W", "lon", packed=True) == -92.5
    with pytest.raises(InputError, match="under 60"):
        parse_angle(19.75, "lat", packed=True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("92 12 41 W", "swapped"),
        (-92.2, "swapped"),
        ("-19.4 S", "both a minus sign and a hemisphere"),
        ("19 61 00", "under 60"),
        ("19.5 30", "only the last part"),
        ("1924.4172N", "beyond the range"),
        ("19.24.25", "not an angle"),
        ("N 19 S", "not an angle"),
        ('19° 25"', "not an angle"),
        ("", "not an angle"),
        (float("nan"), "not an angle"),
    ],
)
def test_a_doubtful_latitude_names_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_angle(text, "lat")


def test_format_carries_and_signs():
    assert format_dms(-92.2115, "lon") == "92°12'41.400\"W"
    assert format_dms(19.99999999, "lat") == "20°00'00.000\"N"
    assert format_dms(-0.5, decimals=0) == "-0°30'00\""


@given(st.floats(-180, 180))
def test_what_is_shown_can_be_typed_back(lon):
    assert parse_angle(format_dms(lon, "lon"), "lon") == pytest.approx(lon, abs=0.00051 / 3600)


@pytest.mark.parametrize(
    "text", ["-2134790.5", "−2134790,5", "-2,134,790.5", "-2.134.790,5", "-2 134 790,5", "-2'134'790.5"]
)
def test_spellings_of_a_number(text):
    assert parse_number(text) == -2134790.5


@pytest.mark.parametrize(("text", "mark"), [("11,909", None), ("11,909", "."), ("11.909", ",")])
def test_a_mark_that_may_group_thousands_is_not_guessed(text, mark):
    with pytest.raises(InputError, match="ambiguous"):
        parse_number(text, mark)


@pytest.mark.parametrize("text", ["nan", "inf", "1e999", "1_000", "12 34", "1,2,3", "5 m", ""])
def test_not_numbers(text):
    with pytest.raises(InputError, match="not a number"):
        parse_number(text)
