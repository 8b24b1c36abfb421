"""`trilac dashboard`."""

from pathlib import Path
from typing import Annotated

import typer

from trilac_daemon.cli.addresses import HttpOption, address
from trilac_daemon.config.service import HttpConfig, MqttConfig, parse_broker
from trilac_solver.errors import InputError


def command(
    broker: Annotated[str, typer.Option(metavar="URL", help="mqtt://host:1883, or mqtts://host:8883 for TLS.")],
    http: HttpOption = None,
    ca_file: Annotated[
        str | None, typer.Option(metavar="FILE", help="The authority that signed the broker's certificate.")
    ] = None,
    host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A further name by which browsers reach this computer.")
    ] = None,
) -> None:
    """Show every vessel that publishes to a broker.

    It reads no instrument and solves nothing. The broker's user and password are taken from
    TRILAC_MQTT_USERNAME and TRILAC_MQTT_PASSWORD.

    \b
    Example:
      trilac dashboard --broker mqtt://127.0.0.1:1883 --http 127.0.0.1:8090
    """
    from trilac_daemon.outputs.connection import outside_broker
    from trilac_daemon.service.fleet import serve_fleet
    from trilac_daemon.service.process import run_until_signalled

    try:
        parse_broker(broker)
    except ValueError as error:
        raise InputError(f"--broker: {error}") from None
    access = outside_broker(MqttConfig(broker=broker, ca_file=ca_file), Path())
    listen = address("--http", http or HttpConfig().listen)
    run_until_signalled(lambda stop: serve_fleet(access, listen, tuple(host or ()), stop))
