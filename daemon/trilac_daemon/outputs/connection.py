"""One connection to an MQTT broker, and what is needed to make it."""

import asyncio
import contextlib
import os
import secrets
import socket
import ssl
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, field
from pathlib import Path

import aiomqtt

from trilac_daemon.config.secrets import read_secret
from trilac_daemon.config.service import Listen, MqttConfig, parse_broker
from trilac_solver.errors import InputError

CONNECT_TIMEOUT_S = 5.0
KEEPALIVE_S = 15  # a broker that is silent for two of these is given up, and called again
MAX_INCOMING_MESSAGES = 10_000


@dataclass(frozen=True)
class BrokerAccess:
    address: Listen
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None


def outside_broker(config: MqttConfig, folder: Path) -> BrokerAccess:
    url = parse_broker(config.broker)
    username = url.username or config.username or os.environ.get("TRILAC_MQTT_USERNAME")
    password = url.password or read_secret("TRILAC_MQTT_PASSWORD", config.password_file, folder)
    if password and not username:
        raise InputError("The broker has a password but no user. Set [mqtt] username, or TRILAC_MQTT_USERNAME")
    if url.scheme != "mqtts":
        if config.ca_file or config.cert_file:
            raise InputError(f"[mqtt] names certificates, but {url} is not encrypted. Write mqtts:// for TLS")
        return BrokerAccess(url.address, username, password)
    key, name = "ca_file", config.ca_file
    try:
        tls = ssl.create_default_context(cafile=folder / name if name else None)
        if config.cert_file:
            key, name = "cert_file or key_file", config.cert_file
            tls.load_cert_chain(folder / name, folder / config.key_file if config.key_file else None, password="")
    except OSError as error:
        raise InputError(f"{name}: cannot be used as [mqtt] {key} ({error.strerror}). Give a PEM file") from None
    return BrokerAccess(url.address, username, password, tls)


class Connection(aiomqtt.Client):
    """Adds what aiomqtt lacks, and is the only code that touches its insides.

    Its `publish` needs a task for each message, and three turns of the event loop before the bytes leave. Nor does it
    close the socket to a broker that has stopped answering.
    """

    def send_directly(self, on_acknowledged: Callable[[int], None]) -> None:
        self._client.on_publish = lambda _client, _data, mid, _reason, _properties: on_acknowledged(mid)
        self._client.on_socket_register_write = None
        self._client.disable_logger()

    def send(self, topic: str, payload: bytes, retain: bool) -> int:
        """At QoS 1, at once. Returns the number that its acknowledgement will carry."""
        return self._client.publish(topic, payload, 1, retain).mid

    def flush(self) -> None:
        """Writes what an earlier `send` could not, because the socket was full."""
        if self._client.want_write():
            self._client.loop_write()

    @property
    def lost(self) -> asyncio.Future[None]:
        return self._disconnected

    def abandon(self) -> None:
        self._client._sock_close()
        if self._disconnected.done() and not self._disconnected.cancelled():
            self._disconnected.exception()  # else asyncio logs that nobody looked


@contextlib.asynccontextmanager
async def connected(access: BrokerAccess, will: aiomqtt.Will | None = None) -> AsyncIterator[Connection]:
    """Raises aiomqtt.MqttError. Only a block that ends without an exception revokes the will."""
    connection = Connection(
        *access.address,
        username=access.username,
        password=access.password,
        tls_context=access.tls,
        identifier=f"trilac-{secrets.token_hex(8)}",  # whoever could guess it could throw the daemon off the broker
        will=will,
        timeout=CONNECT_TIMEOUT_S,
        keepalive=KEEPALIVE_S,
        max_inflight_messages=0,
        max_queued_incoming_messages=MAX_INCOMING_MESSAGES,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
    )
    try:
        await connection.__aenter__()
        yield connection
        await connection.__aexit__(None, None, None)
    finally:
        connection.abandon()
