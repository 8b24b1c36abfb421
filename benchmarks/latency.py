"""Last serial byte to the fix at an MQTT subscriber, at 20 epochs a second, beside a bare relay.

All three go through one Mosquitto at QoS 1, and take turns, so that the machine's moods fall on each alike.
"""

import contextlib
import time

from benchmarks.rig import Stopwatch, browsers, median_and_p95, scratch, script
from tests.support.service import Daemon, Mosquitto, Pty
from tests.support.vessel import epoch, survey

RATE_HZ = 20
ROUNDS, EPOCHS, WARM_UP = 5, 100, 20

RELAY = """
import asyncio, socket, sys
import aiomqtt, serial_asyncio_fast

async def relay():
    reader, _ = await serial_asyncio_fast.open_serial_connection(url=sys.argv[1], baudrate=4800)
    options = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
    async with aiomqtt.Client("127.0.0.1", int(sys.argv[2]), socket_options=options) as client:
        print("ready", flush=True)
        while line := await reader.readline():
            await client.publish("trilac/relay/fix", line, qos=1)

asyncio.run(relay())
"""


def turn(stopwatch, pty, zero_s):
    """The vessel sails on between turns, so each line is the one for its own moment."""
    first, delays_ms = int((time.monotonic() - zero_s) * RATE_HZ) + 2, []
    for number, line in [(number, epoch(number)) for number in range(first, first + WARM_UP + EPOCHS)]:
        time.sleep(max(0.0, zero_s + number / RATE_HZ - time.monotonic()))
        delays_ms.append(stopwatch.time_ms(pty, line))
    return delays_ms[WARM_UP:]


def main():
    delays_ms = {"bare relay": [], "trilac": [], "trilac, 100 websocket clients": []}
    with (
        scratch() as folder,
        Mosquitto(folder) as broker,
        Pty(folder / "relay") as relay_port,
        Pty(folder / "dmu") as port,
        script(RELAY, relay_port.path, broker.port),
        Daemon(folder, survey(port.path), broker) as daemon,
    ):
        stopwatch, zero_s = Stopwatch(broker.port, "trilac/+/fix"), time.monotonic()
        for _ in range(ROUNDS):
            for name, delays in delays_ms.items():
                with browsers(daemon, 100) if "clients" in name else contextlib.nullcontext():
                    delays += turn(stopwatch, port if "trilac" in name else relay_port, zero_s)
    relay, alone, watched = figures = [median_and_p95(delays) for delays in delays_ms.values()]
    for name, (median, p95) in zip(delays_ms, figures, strict=True):
        print(f"{name:30} median {median:6.2f} ms   95th percentile {p95:6.2f} ms")
    print(f"trilac / relay: median {alone[0] / relay[0]:.2f} (at most 2), 95th {alone[1] / relay[1]:.2f} (at most 3)")
    print(f"100 clients, one stalled / none: median {watched[0] / alone[0]:.2f} (at most 1.5)")


if __name__ == "__main__":
    main()
