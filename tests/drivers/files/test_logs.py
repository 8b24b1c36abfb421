import tracemalloc
from datetime import UTC, date

import pytest

from tests.support.decoding import device, nmea, of, utc
from trilac_drivers.files.logs import log_clock, read_log
from trilac_drivers.observations import Depth, GnssFix, Ranges, Refused
from trilac_solver.errors import InputError

NOON = utc("2026-03-01T12:00:00")
A5 = b" 42,72, 1234.5,74, 5678.9\r\n"
GGA = "GPGGA,{},1918.3,N,09210.2,W,{},08,1.2,3.0,M,,M,,".format
RMC = "GPRMC,{},A,1918.3,N,09210.2,W,0,0,{},,".format


@pytest.fixture
def read(tmp_path):
    def timed(driver, data, kind, **options):
        path = tmp_path / "unit.log"
        path.write_bytes(data)
        timed.clock = log_clock(path, device(driver).decoder, options.get("zone"))
        arrivals = read_log(path, device(driver).decoder, **options)
        return [(arrival.received_s, seen) for arrival in arrivals for seen in of(kind, arrival.observations)]

    return timed


def test_receive_times_and_cr_only_ends(read):
    log = b"2026-03-01T12:00:00.25Z  et  01234\r2026-03-01T06:00:01-06:00 Fet  01240\r et  01250"
    assert read("echotrac", log, Depth) == [
        (NOON + 0.25, Depth(12.34)),
        (NOON + 1, Depth(12.4)),
        (NOON + 1, Depth(12.5)),
    ]
    assert (read.clock.kind, read.clock.start_s) == ("received", NOON + 0.25)


def test_a_receive_time_with_no_zone_is_not_guessed(read):
    log = b"\n2026-03-01 12:00:00 " + A5
    with pytest.raises(InputError, match=r"unit.log, line 2: .*no zone.*utc_offset"):
        read("trisponder", log, Ranges)
    assert read("trisponder", log, Ranges, zone=UTC)[0][0] == NOON


def test_first_epochs_are_dated_by_a_later_one_across_midnight(read):
    seen = read("nmea", b"\xb5b\x00\xff" + nmea(GGA(235958, 1), GGA(235959, 1), RMC("000000", "020326")), GnssFix)
    assert [(at_s, fix.time_s) for at_s, fix in seen] == [(NOON + 43198 + second,) * 2 for second in range(3)]
    assert (read.clock.kind, read.clock.start_s) == ("dated", NOON + 43198)


@pytest.mark.parametrize(
    ("options", "first_s"),
    [({}, 86399), ({"date": date(2026, 3, 1)}, NOON + 43199), ({"start_s": NOON + 43500}, NOON + 43199)],
)
def test_a_log_with_no_date(read, options, first_s):
    seen = read("nmea", nmea(GGA(235959, 1), GGA("000000", 1)), GnssFix, **options)
    assert ([fix.time_s for _, fix in seen], read.clock.kind) == ([first_s, first_s + 1], "undated")


def test_a_given_date_undoes_a_rollover_and_nothing_else(read):
    log = nmea(RMC(120000, "161294"))
    assert read("nmea", log, GnssFix, date=date(2014, 8, 1))[0][1].time_s == utc("2014-08-01T12:00:00")
    assert read("nmea", log, GnssFix, date=date(2020, 8, 1))[0][1].time_s == utc("1994-12-16T12:00:00")


def test_even_the_first_epoch_of_a_log_is_heard_out(read):
    log = nmea(*(body for time in (120000, 120001) for body in (RMC(time, "010326"), GGA(time, 8))))
    assert read("nmea", log, GnssFix) == []


def test_a_datum_named_after_the_first_epoch_holds_for_it_too(read):
    assert read("nmea", nmea(GGA(120000, 1), "GPDTM,NAS,,0.04,S,0.003,E,0,W84"), GnssFix) == []


def test_an_epoch_cut_off_by_the_end_is_not_lost(read):
    lines = nmea(RMC(120000, "010326"), GGA(120000, 1), RMC(120001, "010326")).splitlines(keepends=True)
    for prefix in (b"", b"2026-03-01T12:00:01Z "):
        seen = read("nmea", b"".join(prefix + line for line in lines), GnssFix)
        assert [fix.time_s for _, fix in seen] == [NOON, NOON + 1]


def test_lines_with_no_time_advance_by_the_interval(read):
    seen = read("trisponder", A5 + A5 + b"spoilt\r\n\r\n" + A5, Ranges, start_s=NOON, interval_s=0.5)
    assert ([at_s - NOON for at_s, _ in seen], read.clock.kind) == ([0, 0.5, 1.5], "untimed")
    assert [at_s for at_s, _ in read("range-csv", b",A,1\n,B,2\n,A,1\n,B,2\n", Ranges)] == [0, 0, 1, 1]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_spreadsheet_encodings(read, encoding):
    log = "Time;Station;Range_m\r\n2026-03-01T12:00:00Z;Peñón;12,5".encode(encoding)
    assert read("range-csv", log, Ranges) == [(NOON, Ranges((("Peñón", 12.5),), False, NOON))]


def test_a_last_line_cut_by_a_power_failure_is_refused(read):
    assert len(read("range-csv", b",A,11909.25\n" * 10 + b",A,119", Refused)) == 1
    assert len(read("range-csv", b",A,11909.25\n" * 10 + b",A,11909.50", Ranges)) == 11


def test_a_missing_log_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent.log: there is no such file"):
        read_log(tmp_path / "absent.log", device("nmea").decoder)


def test_a_log_with_no_line_ends_is_streamed(tmp_path):
    path = tmp_path / "noise.log"
    path.write_bytes(b"\xfe" * 4_000_000)
    make = device("nmea").decoder
    tracemalloc.start()
    refused = sum(len(seen.line) for arrival in read_log(path, make) for seen in arrival.observations)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert refused > 3_990_000
    assert peak < 1_000_000
