"""The daemon's idle load, the highest epoch rate that it holds, and what 100 browsers or 50 vessels cost."""

import asyncio
import json
import time

import aiomqtt
from websockets.asyncio.client import connect

from benchmarks.rig import Stopwatch, browsers, cpu_s, median_and_p95, resident_mb, scratch
from tests.support.service import Daemon, Mosquitto, Pty
from tests.support.vessel import epoch, survey

SPELL_S = 10
STEP_S = 4
RATES_HZ = (100, 200, 300, 450, 700, 1000, 1500, 2200, 3300)
HELD_WITHIN_S = 0.1  # of the last line, the last fix must arrive
VESSELS = 50


def feed(pty, stopwatch, rate_hz, duration_s):
    """Returns how late the last fix was."""
    lines = [epoch(20 * number / rate_hz) for number in range(rate_hz * duration_s)]
    before, started_s = stopwatch.count, time.perf_counter()
    for number, line in enumerate(lines):
        stopwatch.wait(float("inf"), started_s + number / rate_hz - time.perf_counter())
        pty.write(line)
    assert stopwatch.wait(before + len(lines))
    return stopwatch.heard_s - started_s - (len(lines) - 1) / rate_hz


def load(name, daemon, work):
    pid = daemon.process.pid
    before_s, started_s = cpu_s(pid), time.perf_counter()
    result = work()
    share = (cpu_s(pid) - before_s) / (time.perf_counter() - started_s)
    print(f"{name:42} {100 * share:5.1f}% of a core, {resident_mb(pid):.0f} MB")
    return result


async def fleet_delays_ms(broker, dashboard, messages):
    async def sail():
        for _ in range(SPELL_S):
            for vessel in map(str, range(VESSELS)):
                for message in messages:
                    payload = json.dumps({**message, "vessel": vessel, "sent_s": time.perf_counter()})
                    await fleet.publish(f"trilac/{vessel}/{message['type']}", payload)
                await asyncio.sleep(1 / VESSELS)

    async with aiomqtt.Client("127.0.0.1", broker.port) as fleet, connect(dashboard.ws_url, proxy=None) as websocket:
        sailing, delays_ms = asyncio.create_task(sail()), []
        while len(delays_ms) < SPELL_S * VESSELS * len(messages):
            if sent_s := json.loads(await websocket.recv()).get("sent_s"):
                delays_ms.append(1000 * (time.perf_counter() - sent_s))
        await sailing
    return delays_ms


def main():
    with scratch() as folder, Mosquitto(folder) as broker, Pty(folder / "dmu") as pty:
        with Daemon(folder, survey(pty.path), broker) as daemon:
            stopwatch = Stopwatch(broker.port, "trilac/seal/fix")
            load("idle", daemon, lambda: time.sleep(SPELL_S))
            for rate_hz in (1, 20):
                load(f"{rate_hz} epochs a second", daemon, lambda hz=rate_hz: feed(pty, stopwatch, hz, SPELL_S))
            with browsers(daemon, 100):
                load("20 a second, 100 websocket clients", daemon, lambda: feed(pty, stopwatch, 20, SPELL_S))
            held_hz = 20
            for rate_hz in RATES_HZ:
                if feed(pty, stopwatch, rate_hz, STEP_S) > HELD_WITHIN_S:
                    break
                held_hz = rate_hz
            print(f"highest rate held without backlog: {held_hz} epochs a second, of the steps {RATES_HZ}")
            messages = [daemon.get(f"/api/messages?type={kind}&limit=1")[0] for kind in ("fix", "position", "status")]
        with Daemon(folder, args=["dashboard", "--broker", broker.url]) as dashboard:
            name = f"dashboard, {VESSELS} vessels at 1 Hz"
            delays_ms = load(name, dashboard, lambda: asyncio.run(fleet_delays_ms(broker, dashboard, messages)))
            print("  broker to browser: median {:.1f} ms, 95th percentile {:.1f} ms".format(*median_and_p95(delays_ms)))


if __name__ == "__main__":
    main()
