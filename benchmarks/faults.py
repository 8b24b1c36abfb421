"""How soon the daemon notices a fault and recovers from it, and what a stalled disk or a power cut costs."""

import contextlib
import itertools
import json
import sqlite3
import sys
import time

from benchmarks.rig import Stopwatch, scratch
from tests.support.service import ON_A_DISK_THAT_STALLS, Daemon, Mosquitto, Pty
from tests.support.vessel import epoch, survey

_numbers = itertools.count()


def talk(pty, fixes, count, interval_s, each=lambda: None):
    """Returns the longest delay of a fix."""
    delays_ms = []
    for _ in range(count):
        time.sleep(interval_s)
        delays_ms.append(fixes.time_ms(pty, epoch(next(_numbers))))
        each()
    return max(delays_ms)


def alarm_after_s(port, code):
    alarms, started_s = Stopwatch(port, "trilac/seal/alarm"), time.perf_counter()
    while not (alarms.payload and (alarm := json.loads(alarms.payload))["code"] == code and alarm["active"]):
        assert alarms.wait(alarms.count + 1)
    return alarms.heard_s - started_s


def back_after_s(pty, fixes):
    pty.plug()
    count, started_s = fixes.count, time.perf_counter()
    while not fixes.wait(count + 1, 0.1):
        pty.write(epoch(next(_numbers)))
    fixes.wait(float("inf"), 0.3)
    return time.perf_counter() - started_s - 0.3


def unsynced_s(daemon):
    """The age of the newest record that a day file has, and so a power cut would leave."""
    with contextlib.closing(sqlite3.connect(max(daemon.journal.glob("*.sqlite")))) as database:
        return time.time() - database.execute("SELECT received_s FROM records ORDER BY id DESC LIMIT 1").fetchone()[0]


def main():
    with (
        scratch() as folder,
        Mosquitto(folder) as broker,
        Pty(folder / "dmu") as pty,
        Daemon(folder, survey(pty.path), broker, command=[sys.executable, "-c", ON_A_DISK_THAT_STALLS]) as daemon,
    ):
        fixes = Stopwatch(broker.port, "trilac/seal/fix")
        talk(pty, fixes, 6, 1.0)
        pty.unplug()
        print(f"device-silent after {alarm_after_s(broker.port, 'device-silent'):.1f} s (at most 5)")
        print(f"first fix {back_after_s(pty, fixes):.1f} s after plugging in (at most 3)")
        print(f"first fix {back_after_s(pty, fixes):.1f} s after a USB reset (at most 3)")
        talk(pty, fixes, 20, 0.05)
        ages_s = []
        sound_ms = talk(pty, fixes, 100, 0.05, lambda: ages_s.append(unsynced_s(daemon)))
        print(f"a power cut would have cost at most {max(ages_s):.2f} s (about 1)")
        (folder / "stall").touch()
        stalled_ms = talk(pty, fixes, 100, 0.05)
        (folder / "stall").unlink()
        print(f"slowest fix: {sound_ms:.1f} ms on a sound disk, {stalled_ms:.1f} ms on a stalled one (at most 50)")


if __name__ == "__main__":
    main()
