"""The daemon's memory over a simulated day: `python -m benchmarks.soak [HOURS]`.

It is the real process, with the built-in broker, a browser, a subscriber, and another that has left for good. Ranges,
GNSS and depth come at 1 Hz. All share one pseudo-terminal, so that their order can drive the daemon's clock.
"""

import sys
import threading
import time

from websockets.sync.client import connect

from benchmarks.rig import Stopwatch, resident_mb, scratch
from tests.support.service import Daemon, Pty, Subscriber
from tests.support.vessel import device, epoch, gga, sentence, survey

START_S = 1_780_315_200  # noon, so that the journal rolls
EPOCHS_PER_S = 8  # of the test vessel's, which makes 2 m/s
SECONDS_PER_WRITE = 50

ON_THE_DATAS_CLOCK = f"""
from trilac_daemon.cli.main import main
from trilac_daemon.service import daemon, survey

now_s, begun, receive = {START_S}.0, b"", survey.RunningSurvey.receive

def deal_out(running, _, data):
    global now_s, begun
    *lines, begun = (begun + data).split(b"\\n")
    for line in lines:
        if not line.startswith(b"$"):
            now_s += 1
            running.report()
        receive(running, "nmea" if line.startswith(b"$") else "dmu", line + b"\\n")

daemon.receive_clock, survey.RunningSurvey.receive = lambda: lambda: now_s, deal_out
main()
"""


def lines(second):
    number, depth_m = EPOCHS_PER_S * second, 40 + second % 100 / 100
    return epoch(number) + sentence(f"SDDPT,{depth_m:.2f},0.0") + gga(number, START_S + second)


def main(hours=24):
    with scratch() as folder, Pty(folder / "dmu") as pty, Pty(folder / "nmea") as unused:
        toml = survey(pty.path, device("nmea", "nmea", unused.path))
        with (
            Daemon(folder, toml, command=[sys.executable, "-c", ON_THE_DATAS_CLOCK]) as daemon,
            connect(daemon.ws_url, proxy=None) as browser,
        ):
            threading.Thread(target=lambda: all(browser), daemon=True).start()
            with Subscriber(daemon.mqtt_port, name="gone"):
                pass
            fixes, sizes_mb = Stopwatch(daemon.mqtt_port, "trilac/seal/fix"), []
            for hour in range(hours):
                started_s = time.perf_counter()
                for done in range(3600 * hour, 3600 * (hour + 1), SECONDS_PER_WRITE):
                    pty.write(b"".join(map(lines, range(done + 1, done + SECONDS_PER_WRITE + 1))))
                    assert fixes.wait(2 * done), daemon.log
                sizes_mb.append(resident_mb(daemon.process.pid))
                print(
                    f"hour {hour + 1:2}: daemon {sizes_mb[-1]:.1f} MB, "
                    f"broker {resident_mb(*daemon.children()):.0f} MB, "
                    f"journal {sum(path.stat().st_size for path in daemon.journal.glob('*.sqlite*')) / 1e6:.0f} MB, "
                    f"took {time.perf_counter() - started_s:.0f} s",
                    flush=True,
                )
            assert fixes.wait(2 * 3600 * hours), daemon.log
            assert "trilac_journal_lost_total 0.0" in daemon.request("GET", "/metrics").text
    print(f"peak {max(sizes_mb):.1f} MB (under 150); growth after the first hour {max(sizes_mb) - sizes_mb[0]:.1f} MB")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
