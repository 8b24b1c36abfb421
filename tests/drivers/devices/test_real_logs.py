"""Real receivers against gpsd's reading of the same logs, and real vessels against pynmea2's."""

import contextlib
import csv
import re
from collections import defaultdict
from datetime import UTC, date, datetime
from itertools import pairwise

import pynmea2
import pytest

from tests.support.decoding import device, of, utc
from tests.support.needs import shared
from trilac_drivers.files.logs import read_log
from trilac_drivers.observations import Depth, GnssFix, Heading, Refused

ALL = "every epoch"
_BEFORE_A_DATE = "gpsd reports nothing until it has a date and has learnt how the receiver's cycle ends"

# Each log's origin is gpsd's test/daemon. The times are epochs that we give and gpsd does not, with the reason.
RECEIVERS = {
    "ac12_binary": ("18:35:30", _BEFORE_A_DATE),
    "april6_2019": ("00:02:31", "its year is -1; we date it from the next epoch"),
    "beidou-gb": ("05:32:32", "gpsd is still learning the cycle at the first epoch with a fix"),
    "bt451": ("15:25:04 15:25:08 14:33:08", "three captures joined: gpsd drops the epochs that are cut part-way"),
    "bundg_zeus_9": ("09:47:36 09:48:16", "the first epoch, and the one where the order of sentences shifts"),
    "garmin48": (
        "22:53:10 22:53:12 22:53:14 22:53:16 22:53:18 22:53:34",
        "GLL is timed a second after RMC and GGA; gpsd reports only the sentence that ends the cycle",
    ),
    "gp-320fw-2019-04-07-coldboot": ("00:03:43", _BEFORE_A_DATE),
    "hp58534a": (ALL, "it has no checksums, which gpsd insists on"),
    "rgm3800": ("10:25:23", "gpsd is still learning the cycle at the first epoch with a fix"),
    "sounder": (ALL, "it has no date, without which gpsd gives no time"),
} | dict.fromkeys(
    (
        *("GPSmap-76S", "ch-4711", "firefly-II", "furuno_gl_ga", "garmin25lp", "hemi", "holux-gm-210"),
        *("magellan-ec10", "meinberg-gps164", "nmea-rtk", "polarx2", "saab-r4", "tn200", "ublox-8", "unicore-um621"),
    ),
    ("", "no difference"),
)
TOLERANCE_M = {
    "ac12_binary": 0.1,  # we keep GGA's five decimals; gpsd keeps RMC's four
    # The plotter sends two positions a second apart under one time. From 09:48:17 gpsd takes GLL's, which is the
    # one that GGA gave for the second before; we take GGA's.
    "bundg_zeus_9": 4.5,
}


def observed(path, driver="nmea", date=None, **keys):
    return [seen for arrival in read_log(path, device(driver, **keys).decoder, date=date) for seen in arrival[2]]


def by_pynmea2(path, kinds):
    for text in re.findall(rf"\$..(?:{kinds}),[ -#%-)+-~]*(?:\*\w\w)?", path.read_text("latin-1")):
        with contextlib.suppress(pynmea2.ParseError):
            yield pynmea2.parse(text)


def test_no_receiver_is_left_out():
    assert {path.stem for path in shared("data/receivers").glob("*.log")} >= RECEIVERS.keys()
    assert len(RECEIVERS) == 25


@pytest.mark.parametrize("name", RECEIVERS)
def test_gpsd_epochs_and_positions(name):
    fixes = of(GnssFix, observed(shared(f"data/receivers/{name}.log")))
    ours = {round(fix.time_s, 3): fix for fix in fixes}
    gpsd = defaultdict(list)  # it reports some epochs twice
    for row in csv.DictReader(shared(f"data/receivers/{name}.gpsd.csv").read_text().splitlines()):
        gpsd[round(utc(row["time"][:-1]), 3)].append((float(row["lat"]), float(row["lon"])))
    assert len(ours) == len(fixes)
    for time_s, places in gpsd.items():
        off_deg = min(max(abs(lat - ours[time_s].lat), abs(lon - ours[time_s].lon)) for lat, lon in places)
        assert off_deg * 111_000 < TOLERANCE_M.get(name, 0.001)
    extra = sorted(f"{datetime.fromtimestamp(time_s, UTC):%H:%M:%S}" for time_s in ours.keys() - gpsd.keys())
    expected, _reason = RECEIVERS[name]
    assert (extra and not gpsd) if expected == ALL else extra == sorted(expected.split())


@pytest.mark.parametrize("name", RECEIVERS)
def test_every_fix_is_a_valid_sentences_position(name):
    path = shared(f"data/receivers/{name}.log")
    valid = set()
    for sentence in by_pynmea2(path, "GGA|RMC|GLL"):
        with contextlib.suppress(ValueError):
            if sentence.is_valid:
                valid.add((round(sentence.latitude, 9), round(sentence.longitude, 9)))
    assert {(round(fix.lat, 9), round(fix.lon, 9)) for fix in of(GnssFix, observed(path))} <= valid


@pytest.mark.parametrize(
    ("name", "kind", "first"),
    [
        ("palmer-s330", "GGA", "2014-08-01T00:00:00.16"),
        ("palmer-pcod", "GGA", "2014-07-31T23:59:59.226"),  # 1024 weeks early, and ZDA is ahead at midnight
        ("palmer-gp02", "GLL", "2014-08-01T00:00:00"),  # no checksums, and no time but ZDA's
        ("merrimac", "RMC", "2014-04-16T19:57:19"),
        ("plaka", "GLL", "2014-08-01T09:55:59"),  # no date but the one given
    ],
)
def test_vessels_positions(name, kind, first):
    path = shared(f"data/vessels/{name}.log")
    fixes = of(GnssFix, observed(path, date=date(2014, 8, 1)))
    expected = [degrees for sentence in by_pynmea2(path, kind) for degrees in (sentence.latitude, sentence.longitude)]
    assert [degrees for fix in fixes for degrees in (fix.lat, fix.lon)] == pytest.approx(expected, abs=1e-9)
    assert fixes[0].time_s == pytest.approx(utc(first), abs=1e-3, rel=0)
    assert all(0 < later.time_s - fix.time_s < 5 for fix, later in pairwise(fixes))


def test_vessels_headings_and_depths():
    gyro, beam, yacht = (shared(f"data/vessels/{name}.log") for name in ("palmer-gyr1", "palmer-mbdp", "merrimac"))
    assert observed(gyro) == [Heading(float(sentence.heading)) for sentence in by_pynmea2(gyro, "HDT")]
    for path in (beam, yacht):  # the yacht sends each ping twice
        expected = [Depth(float(sentence.depth), float(sentence.offset)) for sentence in by_pynmea2(path, "DPT")]
        assert of(Depth, observed(path)) == expected


def test_the_knudsen_through_a_layout():
    path = shared("data/vessels/palmer-knud.log")
    layout = {"delimiter": ",", "fields": ["-", "depth", "valid", "-", "-", "-", "-", "-", "-"]}
    rows = list(csv.reader(path.read_text().splitlines()))
    seen = observed(path, "layout", layout=layout)
    assert not of(Refused, seen)
    assert seen == [Depth(float(row[1] or 0) or None, valid=row[2] == "1") for row in rows]
