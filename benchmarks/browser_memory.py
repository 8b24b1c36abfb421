"""The browser's memory through a replayed 12-hour day of the demo's survey, with the view changed every 15 minutes.

Each hour is set beside the first. The page's memory is its script heap and its buffers, after a collection.
"""

import argparse
import itertools
import re
import tempfile
from datetime import datetime
from pathlib import Path

from tests.support.browser import Display, chromium
from tests.support.cli import trilac
from tests.support.service import Daemon

HOURS = 12


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--speed", default="120", help="times real time")
    speed = parser.parse_args().speed
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        printed = trilac("simulate", "--record", HOURS * 3600 + 300, "--dir", folder).stdout
        replay = printed[printed.index("trilac replay") :].split()[1:]
        with (
            Daemon(Path(folder), args=[*replay, "--serve", "--speed", speed]) as daemon,
            Display(browser, daemon.url, (1920, 1080), watch=False) as display,
        ):
            inspector, system = display.context.new_cdp_session(display.page), browser.new_browser_cdp_session()

            def now_s() -> float:
                return datetime.fromisoformat(daemon.get("/api/status")["time"]).timestamp()

            def resident_mb() -> float:
                processes = system.send("SystemInfo.getProcessInfo")["processInfo"]
                texts = (
                    Path(f"/proc/{one['id']}/status").read_text() for one in processes if one["type"] == "renderer"
                )
                return max(int(kb) for text in texts for kb in re.findall(r"VmRSS:\s*(\d+)", text)) / 1000

            start_s, first_mb = now_s(), 0.0
            print("hour  page MB  of hour 1  DOM nodes  renderer MB")
            for quarter, key in zip(range(1, 4 * HOURS + 1), itertools.cycle("2341")):
                display.page.keyboard.press(key)
                while now_s() < start_s + quarter * 900 and "replay-ended" not in daemon.alarms():
                    display.page.wait_for_timeout(500)
                if quarter % 4 == 0:
                    inspector.send("HeapProfiler.collectGarbage")
                    heap = inspector.send("Runtime.getHeapUsage")
                    page_mb = (heap["usedSize"] + heap["backingStorageSize"]) / 1e6
                    first_mb = first_mb or page_mb
                    nodes = inspector.send("Memory.getDOMCounters")["nodes"]
                    line = (
                        f"{quarter // 4:4} {page_mb:8.1f} {page_mb / first_mb:10.2f} {nodes:10} {resident_mb():12.0f}"
                    )
                    print(line, flush=True)
            display.expect("#depths").to_be_visible()


if __name__ == "__main__":
    main()
