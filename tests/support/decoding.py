"""Feeds decoders, and makes NMEA for them without the code under test."""

from datetime import datetime

from tests.support.vessel import sentence
from trilac_daemon.config.devices import DeviceConfig


def device(driver, **keys):
    return DeviceConfig(name="unit", driver=driver, **keys)


def decode(driver, data, received_s=None, **keys):
    """What the bytes mean. It must be the same whole, byte by byte, and with an unfinished line after."""
    make = device(driver, **keys).decoder
    whole, single = make().feed(data, received_s), make()
    assert [seen for at in range(len(data)) for seen in single.feed(data[at : at + 1], received_s)] == whole
    assert make().feed(data + b" 43 72", received_s) == whole
    return whole


def nmea(*bodies):
    return b"".join(map(sentence, bodies))


def of(kind, observations):
    return [observation for observation in observations if isinstance(observation, kind)]


def utc(text):
    return datetime.fromisoformat(text + "Z").timestamp()
