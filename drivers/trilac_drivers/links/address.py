"""Where an instrument is."""

import re
from dataclasses import dataclass
from typing import Literal
from urllib.parse import urlsplit

_FORMS = "a serial port such as /dev/ttyUSB0 or COM3, tcp://host:port or udp://host:port"


@dataclass(frozen=True, slots=True)
class Address:
    scheme: Literal["serial", "tcp", "udp"]
    host: str  # or the name of the serial port
    port: int = 0


def parse_address(url: str) -> Address:
    """Raises ValueError, in the user's terms."""
    url = url.strip()
    if not url or not url.isprintable():
        raise ValueError(f"give {_FORMS}")
    if "://" not in url:
        if re.fullmatch(r"[\w.:-]+:\d+", url):
            raise ValueError(f"{url!r} has no scheme: write tcp://host:port or udp://host:port")
        return Address("serial", url)
    scheme = url.partition("://")[0].lower()
    if scheme not in ("tcp", "udp"):
        raise ValueError(f"{scheme}:// is not supported: give {_FORMS}")
    try:
        parts = urlsplit(url)
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
    except ValueError:
        host, port = "", None
    if not host or not port or parts.path.strip("/") or parts.username:
        raise ValueError(f"{url!r} needs a host and a port from 1 to 65535, as in {scheme}://127.0.0.1:10110")
    return Address("tcp" if scheme == "tcp" else "udp", host, port)


def parse_framing(framing: str) -> tuple[int, str, int]:
    """Data bits, parity and stop bits, from such as 8N1."""
    if not re.fullmatch(r"[78][NEOMS][12]", framing.upper()):
        raise ValueError(f"{framing!r} is not data bits, parity and stop bits, such as 8N1 or 7E1")
    return int(framing[0]), framing[1].upper(), int(framing[2])
