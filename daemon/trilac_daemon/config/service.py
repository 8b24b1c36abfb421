"""`[mqtt]`, `[http]` and `[journal]`: where messages go."""

import ipaddress
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from pydantic import field_serializer, field_validator

from trilac_daemon.config.section import Section

EMBEDDED = "embedded"
_BROKER_PORTS = {"mqtt": 1883, "mqtts": 8883}


class Listen(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    @property
    def local(self) -> "Listen":
        """Where a program on this computer finds it."""
        return Listen({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host), self.port)


class BrokerUrl(NamedTuple):
    scheme: str
    address: Listen
    username: str | None
    password: str | None

    def __str__(self) -> str:
        return f"{self.scheme}://{self.address}"


def parse_listen(text: str) -> Listen:
    host, _, port = text.strip().rpartition(":")
    if not host or "/" in host or not port.isdecimal() or not 0 < int(port) < 2**16:
        raise ValueError(f'"{text}" is not HOST:PORT. Write it like 127.0.0.1:8080, or 0.0.0.0:8080 for every network')
    return Listen(host.strip("[]").lower(), int(port))


def parse_broker(text: str) -> BrokerUrl:
    # The text is not quoted back, as it may hold a password.
    mistake = ValueError("not a broker's address. Write it like mqtt://host:1883, or mqtts://host:8883 for TLS")
    try:
        url = urlsplit(text.strip())
        port = url.port
    except ValueError:
        raise mistake from None
    if url.scheme not in _BROKER_PORTS or not url.hostname or url.path.strip("/") or url.query or url.fragment:
        raise mistake
    address = Listen(url.hostname, port or _BROKER_PORTS[url.scheme])
    return BrokerUrl(
        url.scheme, address, url.username and unquote(url.username), url.password and unquote(url.password)
    )


class MqttConfig(Section):
    broker: str = EMBEDDED
    listen: str = "127.0.0.1:1883"
    username: str | None = None
    password_file: str | None = None
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None

    @field_validator("broker")
    @classmethod
    def _broker(cls, text: str) -> str:
        if text.strip().lower() == EMBEDDED:
            return EMBEDDED
        parse_broker(text)
        return text

    @field_validator("listen")
    @classmethod
    def _listen(cls, text: str) -> str:
        return str(parse_listen(text))

    @field_serializer("broker")
    def without_login(self, text: str) -> str:
        return text if text == EMBEDDED else str(parse_broker(text))


class HttpConfig(Section):
    listen: str = "127.0.0.1:8080"
    token_file: str | None = None
    hosts: tuple[str, ...] = ()  # names by which browsers may reach this computer, besides its own and its addresses

    @field_validator("listen")
    @classmethod
    def _listen(cls, text: str) -> str:
        return str(parse_listen(text))


class JournalConfig(Section):
    dir: str = "journal"
