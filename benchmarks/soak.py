"""The daemon's memory over a simulated day: `python -m benchmarks.soak [HOURS]`.

It is the real process on pseudo-terminals, with the built-in broker, a browser and a subscriber that has left for good.
Only its clock is ours: it moves on a second whenever the last second's fixes have come out.
"""

import mmap
import struct
import sys
import threading
import time

from websockets.sync.client import connect

from benchmarks.rig import Stopwatch, resident_mb, scratch
from tests.support.service import Daemon, Pty, Subscriber
from tests.support.vessel import device, epoch, gga, sentence, survey

START_S = 1_780_315_200  # noon, so that the journal rolls
EPOCHS_PER_S = 8  # of the test vessel's, which makes 2 m/s

ON_OUR_CLOCK = """
import mmap, os, struct
from trilac_daemon.cli.main import main
from trilac_daemon.service import daemon, watch

clock = mmap.mmap(os.open("clock", os.O_RDWR), 8)
daemon.receive_clock = lambda: lambda: struct.unpack("d", clock)[0]
watch.STATUS_EVERY_S = 0.005
main()
"""


def main(hours=24):
    with scratch() as folder, Pty(folder / "dmu") as dmu, Pty(folder / "nmea") as nmea:
        (folder / "clock").write_bytes(struct.pack("d", START_S))
        toml = survey(dmu.path, device("nmea", "nmea", nmea.path))
        with (
            (folder / "clock").open("r+b") as file,
            mmap.mmap(file.fileno(), 8) as clock,
            Daemon(folder, toml, command=[sys.executable, "-c", ON_OUR_CLOCK]) as daemon,
            connect(daemon.ws_url, proxy=None) as browser,
        ):
            threading.Thread(target=lambda: all(browser), daemon=True).start()
            with Subscriber(daemon.mqtt_port, name="gone"):
                pass
            fixes, sizes_mb = Stopwatch(daemon.mqtt_port, "trilac/seal/fix"), []
            for hour in range(hours):
                started_s = time.perf_counter()
                for second in range(3600 * hour + 1, 3600 * (hour + 1) + 1):
                    number, now_s = EPOCHS_PER_S * second, START_S + second
                    struct.pack_into("d", clock, 0, now_s)
                    dmu.write(epoch(number))
                    nmea.write(sentence(f"SDDPT,{40 + second % 100 / 100:.2f},0.0") + gga(number, now_s))
                    assert fixes.wait(2 * second), daemon.log
                sizes_mb.append(resident_mb(daemon.process.pid))
                print(
                    f"hour {hour + 1:2}: daemon {sizes_mb[-1]:.1f} MB, "
                    f"broker {resident_mb(*daemon.children()):.0f} MB, "
                    f"journal {sum(path.stat().st_size for path in daemon.journal.glob('*.sqlite*')) / 1e6:.0f} MB, "
                    f"took {time.perf_counter() - started_s:.0f} s",
                    flush=True,
                )
            assert "broker-down" not in daemon.log, daemon.log
            assert "journal-failed" not in daemon.log, daemon.log
    print(f"peak {max(sizes_mb):.1f} MB (under 150); growth after the first hour {max(sizes_mb) - sizes_mb[0]:.1f} MB")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
