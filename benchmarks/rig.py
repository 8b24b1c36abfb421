"""What the benchmarks of the running daemon share. They use the tests' fixtures, so they need Linux and Mosquitto."""

import contextlib
import os
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from paho.mqtt import client as mqtt

# Browsers are on other computers, so their stand-ins do as little as they can: they read bytes and drop them.
_BROWSERS = r"""
import selectors, socket, sys, time
port, count = map(int, sys.argv[1:])
waiting, kept = selectors.DefaultSelector(), []
for number in range(count):
    sock = socket.socket()
    if number == 0:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    sock.connect(("127.0.0.1", port))
    sock.sendall(
        b"GET /ws HTTP/1.1\r\nHost: 127.0.0.1\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
        b"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Version: 13\r\n\r\n"
    )
    assert sock.recv(12) == b"HTTP/1.1 101"
    kept.append(sock)
    if number:
        waiting.register(sock, selectors.EVENT_READ)
print("connected", flush=True)
while True:
    for key, _ in waiting.select():
        assert key.fileobj.recv(65536), "a client was dropped"
"""


@contextlib.contextmanager
def scratch():
    """A temporary folder. Python keeps its bytecode there, so that programs start as they do once installed."""
    with tempfile.TemporaryDirectory() as folder:
        if os.environ.pop("PYTHONDONTWRITEBYTECODE", None):
            os.environ["PYTHONPYCACHEPREFIX"] = str(Path(tempfile.gettempdir(), "trilac-benchmark-bytecode"))
        yield Path(folder)


@contextlib.contextmanager
def script(source, *arguments):
    """Runs Python source until the block ends. The block starts when it has printed a line."""
    with subprocess.Popen([sys.executable, "-c", source, *map(str, arguments)], stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline()
            yield process
            assert process.poll() is None
        finally:
            process.kill()


def browsers(daemon, count):
    """Websocket clients, of which the first is stalled."""
    return script(_BROWSERS, daemon.http_port, count)


class Stopwatch:
    """An MQTT subscriber with no thread, so that nothing lies between the socket and the clock."""

    def __init__(self, port, topic):
        self.count, self.heard_s, self.payload = 0, None, None
        self._client = client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        client.on_message = self._hear
        subscribed = []
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.connect("127.0.0.1", port, keepalive=0xFFFF)
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.subscribe(topic, qos=1)
        while not subscribed:
            assert client.loop(1) == mqtt.MQTT_ERR_SUCCESS

    def wait(self, count, patience_s=60.0):
        """Whether that many have come, in all."""
        deadline_s = time.perf_counter() + patience_s
        while self.count < count and (left_s := deadline_s - time.perf_counter()) > 0:
            assert self._client.loop(left_s) == mqtt.MQTT_ERR_SUCCESS
        return self.count >= count

    def time_ms(self, pty, line):
        """From writing the line to hearing the next message."""
        count, written_s = self.count, time.perf_counter()
        pty.write(line)
        assert self.wait(count + 1)
        return 1000 * (self.heard_s - written_s)

    def _hear(self, _client, _data, message):
        self.heard_s = time.perf_counter()
        self.count, self.payload = self.count + 1, message.payload


def median_and_p95(values):
    return statistics.median(values), statistics.quantiles(values, n=20)[-1]


def cpu_s(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def resident_mb(pid):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
