"""A small survey for tests of the daemon, with ranges worked out by PROJ alone."""

import functools
import math
import operator

import pyproj

STATIONS = {72: (19.40, -92.21), 74: (19.46, -92.06), 76: (19.34, -92.00), 78: (19.23, -92.06)}
_GEOCENTRIC = pyproj.Transformer.from_crs("EPSG:4979", "EPSG:4978")
_GEOD = pyproj.Geod(ellps="WGS84")


def survey(url=None, more="", vessel="seal"):
    stations = "".join(
        f'[[stations]]\nname = "{name}"\ncode = {code}\nlat = {lat}\nlon = {lon}\n'
        for name, (code, (lat, lon)) in zip("ABCD", STATIONS.items(), strict=True)
    )
    return f'[vessel]\nid = "{vessel}"\n{stations}{device("dmu", "trisponder", url)}{more}'


def device(name, driver, url=None):
    return f'[[devices]]\nname = "{name}"\ndriver = "{driver}"\n' + (f'url = "{url}"\n' if url else "")


def truth(number):
    """Latitude and longitude at that epoch, on a circle of 500 m, a quarter of a metre from the one before."""
    lon, lat, _ = _GEOD.fwd(-92.12, 19.33, math.degrees(number * 0.25 / 500), 500)
    return lat, lon


def epoch(number):
    """As a Trisponder sends it."""
    here = _GEOCENTRIC.transform(*truth(number), 0)
    pairs = (f"{code},{math.dist(here, _GEOCENTRIC.transform(*place, 0)):7.1f}" for code, place in STATIONS.items())
    return f"{int(number) % 1000:3d},{','.join(pairs)}\r\n".encode()


def epochs(start, stop):
    return b"".join(map(epoch, range(start, stop)))


def error_m(message, number):
    lat, lon = truth(number)
    return _GEOD.inv(lon, lat, message["lon"], message["lat"])[2]


def sentence(body):
    return f"${body}*{functools.reduce(operator.xor, body.encode()):02X}\r\n".encode()


def gga(number, time_s):
    lat, lon = truth(number)
    clock = f"{time_s // 3600 % 24:02.0f}{time_s // 60 % 60:02.0f}{time_s % 60:05.2f}"
    place = f"{int(lat):02d}{lat % 1 * 60:09.6f},N,{int(-lon):03d}{-lon % 1 * 60:09.6f},W"
    return sentence(f"GPGGA,{clock},{place},2,09,1.0,0.0,M,0.0,M,,")


def unbroken(messages):
    """Whether they hold every seq from 1 on. QoS 1 may bring one twice, but then it must be the same message."""
    by_seq = {message["seq"]: message for message in messages}
    assert all(message == by_seq[message["seq"]] for message in messages), "a seq was used for two messages"
    return sorted(by_seq) == list(range(1, len(by_seq) + 1))
