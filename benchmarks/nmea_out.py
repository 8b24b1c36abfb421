"""GGA in on a serial port to NMEA out over TCP, beside gpsd's sentence in to report out. The two take turns."""

import contextlib
import os
import socket
import subprocess
import time
from datetime import UTC, datetime

from benchmarks.rig import median_and_p95, scratch
from tests.support.needs import program
from tests.support.service import Daemon, Pty, free_port, is_listening, wait_for
from tests.support.vessel import device, sentence

RATE_HZ = 20
EPOCHS, WARM_UP = 400, 60


def gga(time_s):
    stamp, minutes = f"{datetime.fromtimestamp(time_s, UTC):%H%M%S.%f}"[:9], 10 + time_s % 20_000 * 0.0015
    return sentence(f"GPGGA,{stamp},19{minutes:09.6f},N,09210.000000,W,1,09,1.0,5.0,M,-10.0,M,,")


def delay_ms(port, client, line, answer):
    """None if no answer comes, as while either is still learning the receiver's habits."""
    client.setblocking(False)
    with contextlib.suppress(BlockingIOError):
        while client.recv(65536):
            pass
    client.settimeout(0.5)
    heard, start_s = b"", time.perf_counter()
    port.write(line)
    with contextlib.suppress(TimeoutError):
        while answer not in heard:
            heard += client.recv(65536)
        return 1000 * (time.perf_counter() - start_s)
    return None


def main():
    ours, theirs = free_port(), free_port()
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(scratch())
        ports = [stack.enter_context(Pty(folder / name)) for name in ("gps", "gpsd")]
        config = device("gps", "nmea", ports[0].path) + f'[[nmea_out]]\nlisten = "127.0.0.1:{ours}"\n'
        stack.enter_context(Daemon(folder, config))
        command = [program("gpsd"), "-N", "-n", "-b", "-S", str(theirs), ports[1].path.resolve()]
        gpsd = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        stack.callback(gpsd.wait)
        stack.callback(gpsd.kill)
        wait_for(lambda: is_listening(theirs), "gpsd")
        os.setpriority(os.PRIO_PROCESS, gpsd.pid, os.nice(0))  # run by root, it puts itself ahead of everything else
        clients = [stack.enter_context(socket.create_connection(("127.0.0.1", port))) for port in (ours, theirs)]
        clients[1].sendall(b'?WATCH={"enable":true,"json":true}\n')
        delays_ms = {"trilac": [], "gpsd": []}
        for _ in range(WARM_UP + EPOCHS):
            for port, client, answer, delays in zip(
                ports, clients, (b",N,092", b'"lat":'), delays_ms.values(), strict=True
            ):
                time.sleep(0.5 / RATE_HZ)
                delays.append(delay_ms(port, client, gga(round(time.time(), 2)), answer))
    figures = []
    for name, delays in delays_ms.items():
        answered = [delay for delay in delays[WARM_UP:] if delay is not None]
        figures.append(median_and_p95(answered))
        print(f"{name:7} median {figures[-1][0]:6.2f} ms   95th percentile {figures[-1][1]:6.2f} ms", end="")
        print(f"   {len(answered)} of {EPOCHS} answered")
    print(f"trilac / gpsd: median {figures[0][0] / figures[1][0]:.2f} (aim for 2)")


if __name__ == "__main__":
    main()
