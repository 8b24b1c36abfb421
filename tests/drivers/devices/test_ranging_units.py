import pytest
from pydantic import ValidationError

from tests.support.decoding import decode, device, of, utc
from trilac_drivers.devices.lines import MAX_LINE_BYTES
from trilac_drivers.observations import Depth, Ignored, Ranges, Refused

A4 = b" 42 72  1234.5  74  5678.9  76   987.6   0     0.0"
A5 = b" 42,72, 1234.5,74, 5678.9,76,  987.6"
THREE = (("72", 1234.5), ("74", 5678.9), ("76", 987.6))
LEC = b"DIST,2,AN0,1151,5.00,8.00,2.25,6.44,AN1,0ca8,0.00,-8.00,2.25,6.50"
NOON = utc("2026-03-01T12:00:00")


@pytest.mark.parametrize("end", [b"\r\n", b"\n", b"\r"])
def test_a4_and_a5_tell_themselves_apart(end):
    assert decode("trisponder", A4 + end + A5 + end + A4 + end) == [Ranges(THREE)] * 3


@pytest.mark.parametrize("pair", [" {:3d} {:7.1f}", ",{:3d},{:7.1f}", " {} {}", ",{},{}"])
def test_eight_remotes_with_three_digit_codes(pair):
    readings = [(100 + slot, 9000.5 + 10_000 * slot) for slot in range(8)]
    line = "999" + "".join(pair.format(*reading) for reading in readings) + "\r\n"
    assert decode("trisponder", line.encode()) == [Ranges(tuple((str(code), m) for code, m in readings))]


@pytest.mark.parametrize(
    "line",
    [
        b" 42 72  1234.5 74     0.0 76   987.6 78     0.0",
        b" 42 72  1234.5 74         76   987.6 78        ",
        b" 42,72, 1234.5,74,,76,  987.6,78,    0.0",
        b" 42,72, 1234.5,74,       ,76,  987.6,78,       ",
    ],
)
def test_a_lost_reply_keeps_its_turn(line):
    assert decode("trisponder", line + b"\r\n") == [Ranges((THREE[0], THREE[2]), polls_before_last=(3, 1))]


@pytest.mark.parametrize(("driver", "line"), [("trisponder", A4), ("trisponder", A5), ("dwm1001", LEC)])
def test_no_cut_and_no_run_on_gives_a_wrong_range(driver, line):
    [good] = decode(driver, line + b"\n")
    for cut in range(1, len(line)):
        for spoilt in (line[:cut], line[cut:], line[:cut] + line):
            for ranges in of(Ranges, device(driver).decoder().feed(line + b"\n" + spoilt + b"\n", None)):
                assert set(ranges.readings) <= set(good.readings), spoilt


def test_a_digit_lost_from_an_aligned_line_is_noticed():
    lines = [A4, A4.replace(b"5678", b"578"), A4, A4[:26], A4]
    assert [type(seen) for seen in decode("trisponder", b"\n".join(lines) + b"\n")] == [Ranges, Refused] * 2 + [Ranges]


def test_noise_is_refused_in_pieces_and_the_stream_goes_on():
    *noise, last = decode("trisponder", b"\xfe" * (2 * MAX_LINE_BYTES) + A4 + b"\r\n" + A5 + b"\r\n")
    assert [seen.reason for seen in noise] == ["line too long"] * 3
    assert last == Ranges(THREE)


def test_halves_of_two_lines_are_not_joined_across_an_outage():
    decoder = device("range-csv").decoder()
    assert decoder.feed(b",A,11", 100.0) == []
    assert [type(seen) for seen in decoder.feed(b"9.5\n,B,7.5\n", 160.0)] == [Refused, Refused, Ranges]


def test_micro_fix_takes_fifty_off_each_code():
    lines = b"  7 51  1234.5 52  5678.9 53   987.6 58    11.0\r\n  8 51  1234.6\r\n  9 12  1234.5\r\n"
    full, short, foreign = decode("micro-fix", lines)
    assert full.readings == (("1", 1234.5), ("2", 5678.9), ("3", 987.6), ("8", 11.0))
    assert (short.readings, foreign.reason) == ((("1", 1234.6),), "impossible station code")


def test_dwm1001_with_its_shell_and_its_own_position():
    seen = decode("dwm1001", b"dwm> lec\r\ndwm> " + LEC + b"\r\n" + LEC + b",POS,2.57,1.98,1.68,100\r\n")
    assert seen == [Ignored()] + [Ranges((("1151", 6.44), ("0CA8", 6.5)))] * 2


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-01T12:00:00Z,Peñón,11909.5",
        "\ufefftime,station,range_m\n2026-03-01T06:00:00-06:00, Peñón , 11909.5",
        "sep=;\nTime;Station;Range (m)\n2026-03-01 12:00:00Z;Peñón;11909,5\n;;",
        "2026-03-01T12:00:00Z;Peñón;11.909,5",
        '"RANGE_M","note","Station","Time"\n"11909,5","a; b","Peñón","2026-03-01T12:00:00Z"',
        '2026-03-01T12:00:00Z,Peñón,"11,909.5",,',
        "station\ttime\trange_m\nPeñón\t2026-03-01 12:00:00 UTC\t11909,50",
    ],
)
def test_range_csv_as_people_save_it(text):
    for encoding in ("utf-8", "cp1252"):
        seen = decode("range-csv", (text + "\r\n").encode(encoding, "ignore"))
        assert [each for each in seen if each != Ignored()] == [Ranges((("Peñón", 11909.5),), False, NOON)]


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        (b"2026-03-01T12:00:00,A,5", "no zone"),
        (b"01/03/2026 12:00,A,5", "ISO 8601"),
        (b"2026-03-01,A,5", "no time of day"),
        (b",A,11909,5", "columns"),
        (b",A,119,B,5", "columns"),
        (b',A,"11,909"', "thousands"),
        (b";A;11.909", "thousands"),
        (b",A,11909.", "number"),
        (b",A,nan", "number"),
        (b",A,-5", "impossible"),
        (b",,5", "no station"),
    ],
)
def test_range_csv_refuses_what_it_would_have_to_guess(line, reason):
    [seen] = decode("range-csv", line + b"\n")
    assert reason in seen.reason


def test_range_csv_in_feet_is_never_read_as_metres():
    assert not of(Ranges, decode("range-csv", b"time,station,range_ft\n,A,100\n"))


def test_range_csv_times_by_offset_or_receipt():
    seen = decode("range-csv", b"2026-03-01T06:00:00,A,5\n,A,5\n,A,\n", utc_offset="-06:00")
    assert seen == [Ranges((("A", 5.0),), False, NOON), Ranges((("A", 5.0),), False), Ranges((), False)]


@pytest.mark.parametrize(
    ("layout", "line", "expected"),
    [
        ({"fields": ["-", "code", "range", "..."], "delimiter": ","}, A5, Ranges(THREE)),
        ({"fields": ["-", "code", "range", "..."]}, A4, Ranges(THREE)),
        (
            {"fields": ["code", "range", "..."], "widths": [2, 6], "unit": "cm", "prefix": "R"},
            b"R7212340074567800",
            Ranges((("72", 1234.0), ("74", 5678.0))),
        ),
        (
            {"fields": ["range:A", "range:B", "range:C"], "delimiter": ";", "unit": "ft"},
            b"1000,0;-----;2000,0;",
            Ranges((("A", 304.8), ("C", 609.6)), polls_before_last=(2, 0)),
        ),
        ({"fields": ["time", "range", "code"]}, b"2026-03-01T12:00:00Z 5.5 A", Ranges((("A", 5.5),), False, NOON)),
        (
            {"fields": ["depth", "draft", "valid"], "prefix": "$X", "delimiter": ",", "unit": "fathom", "valid": "OK"},
            b"$X,10,1,BAD",
            Depth(18.288, 1.8288, False),
        ),
        ({"fields": ["depth"], "prefix": "D"}, b"T 12.5", Ignored()),
    ],
)
def test_described_layouts(layout, line, expected):
    assert decode("layout", line + b"\r\n", layout=layout) == [expected]


@pytest.mark.parametrize(
    ("layout", "line"),
    [
        ({"fields": ["code", "range"], "widths": [2, 6]}, b"72123"),
        ({"fields": ["code", "range"], "widths": [2, 6]}, b"7212345072123450"),
        ({"fields": ["code", "range"]}, b"72 1234.5 72 1234.5"),
        ({"fields": ["code", "range"], "decimals": 1}, b"72 123"),
        ({"fields": ["code", "range", "..."]}, b"72 1234.5 74"),
    ],
)
def test_lines_that_do_not_fit_a_layout(layout, line):
    assert isinstance(*decode("layout", line + b"\n", layout=layout), Refused)


def test_a_prefix_that_never_comes_is_reported():
    assert "prefix" in decode("layout", b"T 12.5\n" * 30, layout={"fields": ["depth"], "prefix": "D"})[-1].reason


@pytest.mark.parametrize(
    ("driver", "keys", "words"),
    [
        ("trispnder", {}, "did you mean 'trisponder'"),
        ("layout", {}, r"needs a \[devices.layout\]"),
        ("nmea", {"layout": {"fields": ["depth"]}}, "has its own layout"),
        ("layout", {"layout": {"fields": ["rnage"]}}, "unknown field"),
        ("layout", {"layout": {"fields": ["range"]}}, "needs a code"),
        ("layout", {"layout": {"fields": ["..."]}}, "either a depth or ranges"),
        ("layout", {"layout": {"fields": ["depth"], "widths": [1, 2]}}, "1 fields but 2 widths"),
        ("layout", {"layout": {"fields": ["depth"], "unit": "cubit"}}, "unknown unit"),
        ("nmea", {"url": "rfc2217://localhost:1"}, "not supported"),
        ("nmea", {"url": "localhost:4001"}, "no scheme"),
        ("nmea", {"url": "tcp://localhost"}, "needs a host and a port"),
        ("nmea", {"framing": "9X1"}, "such as 8N1"),
        ("range-csv", {"utc_offset": "CST"}, "offset from UTC"),
    ],
)
def test_a_bad_device_is_explained(driver, keys, words):
    with pytest.raises(ValidationError, match=words):
        device(driver, **keys)
