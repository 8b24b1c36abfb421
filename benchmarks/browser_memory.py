"""The browser's memory through a 12-hour day of the demo's survey, with the view changed every 15 minutes.

Half an hour is simulated and replayed through the engine. Its messages are then played again and again, with their
times and numbers running on, through the daemon's own web app. Each hour is set beside the first. The page's memory
is its script heap and its buffers, after a collection.
"""

import asyncio
import itertools
import re
import shlex
import socket
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from tests.support.browser import Display, chromium
from tests.support.cli import messages, trilac
from trilac_daemon.chart.provider import Chart
from trilac_daemon.config.project import Project, load_project
from trilac_daemon.engine import Engine
from trilac_daemon.messages import Outbox, encode, parse_time
from trilac_dashboard.app import create_app
from trilac_dashboard.chart import chart_router
from trilac_dashboard.guard import Access
from trilac_dashboard.hub import Hub, Kind
from trilac_dashboard.server import serving

HOURS, RECORDED_S, BATCH = 12, 1800, 100
ENVELOPE = ("type", "seq", "time")


def day(project: Project, replayed: list[Any]) -> Iterator[tuple[float, Any]]:
    """Each message, with the seconds since the start."""
    timed = [(parse_time(one["time"]), one) for one in replayed if one["type"] != "status"]
    start_s, outbox = timed[0][0], Outbox(replayed[0]["vessel"], True, {})
    status = Engine(project, start_s, simulated=True, replayed=True).status(start_s)[-1]
    for lap_s in itertools.count(0, RECORDED_S):
        for time_s, recorded in timed:
            for one in [status, recorded] if recorded.get("source") == "gnss" else [recorded]:
                outbox.post(one["type"], time_s + lap_s, {key: one[key] for key in one if key not in ENVELOPE})
            yield from ((time_s + lap_s - start_s, message) for message in outbox.take())


class Ship:
    """Plays up to `until_s`, as fast as the browser reads."""

    def __init__(self, project: Project, replayed: list[Any]) -> None:
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.hub, self.now_s, self.until_s, self.sailing = Hub(), 0.0, 10.0, True
        self._chart, self._day = Chart(project, lambda: project.geodesy), day(project, replayed)

    async def sail(self) -> None:
        app = create_app(self.hub, Access("off"), "replay", "", [chart_router(self._chart)])
        app.get("/api/devices/{name}/lines")(lambda name: [{"time": "", "text": f"{name} {self.now_s}"}] * 100)
        async with serving(app, self.listener):
            while self.sailing:
                ready = self.hub.clients and not any(client._waiting for client in self.hub.clients)
                count = 0 if not ready else BATCH if self.now_s < self.until_s else 1
                for self.now_s, message in itertools.islice(self._day, count):  # noqa: B020
                    self._chart.record(message)
                    kind = Kind(message["vessel"], message["type"], message.get("device"))
                    self.hub.publish(kind, encode(message).decode())
                await asyncio.sleep(0.01 if count == BATCH else 0.1)


def watch(ship: Ship) -> None:
    url = f"http://127.0.0.1:{ship.listener.getsockname()[1]}"
    with chromium() as browser, Display(browser, url, (1920, 1080), watch=False) as display:
        inspector, system = display.context.new_cdp_session(display.page), browser.new_browser_cdp_session()
        first_mb = 0.0
        print("hour  page MB  of hour 1  DOM nodes  renderer MB")
        for quarter, key in zip(range(1, 4 * HOURS + 1), itertools.cycle("2341")):
            display.page.keyboard.press(key)
            ship.until_s = quarter * 900
            while ship.now_s < ship.until_s:
                display.page.wait_for_timeout(200)
            if quarter % 4:
                continue
            display.expect("#depths").to_be_visible()
            inspector.send("HeapProfiler.collectGarbage")
            heap, nodes = inspector.send("Runtime.getHeapUsage"), inspector.send("Memory.getDOMCounters")["nodes"]
            page_mb = (heap["usedSize"] + heap["backingStorageSize"]) / 1e6
            first_mb = first_mb or page_mb
            processes = system.send("SystemInfo.getProcessInfo")["processInfo"]
            texts = [Path(f"/proc/{one['id']}/status").read_text() for one in processes if one["type"] == "renderer"]
            resident_mb = max(map(int, re.findall(r"VmRSS:\s*(\d+)", "".join(texts)))) / 1000
            print(
                f"{quarter // 4:4} {page_mb:8.1f} {page_mb / first_mb:10.2f} {nodes:10} {resident_mb:12.0f}", flush=True
            )
    print(f"{ship.hub.published.total()} messages, of which the browser missed {ship.hub.missed}")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor() as threads:
        printed = trilac("simulate", "--record-s", RECORDED_S, "--dir", folder).stdout
        replay = shlex.split(printed[printed.index("trilac replay") :])[1:]
        ship = Ship(load_project(replay[1]), messages(trilac(*replay).stdout))
        watching = threads.submit(watch, ship)
        watching.add_done_callback(lambda _: setattr(ship, "sailing", False))
        asyncio.run(ship.sail())
        watching.result()


if __name__ == "__main__":
    main()
