"""The browser's memory through a simulated 12-hour day, played by `trilac replay --serve`.

The dashboard changes view every 15 minutes of the day. The control is a blank page that parses and drops the same
messages. Chromium is driven over its bare protocol, because Playwright turns on the inspector's Network domain, with
which the page's process grows by about 3 MB an hour of the day.
"""

import contextlib
import itertools
import json
import re
import resource
import shlex
import subprocess
import tempfile
import time
from pathlib import Path

from websockets.sync.client import connect

from tests.support.cli import trilac
from tests.support.needs import program
from tests.support.service import Daemon, wait_for
from trilac_daemon.messages import parse_time

HOURS, SPEED, SIZE = 12, 120, (1920, 1080)
SPARE_S = 600  # the first status that is seen may be a few seconds into the replay
MARKER_MB = 400
VIEWS = ("helm", "quality", "log", "chart")  # in each hour
FLAGS = [
    *["--headless", "--no-sandbox", "--disable-gpu", "--remote-debugging-port=0", "--no-first-run"],
    *["--disable-background-networking", "--disable-component-update", "--no-proxy-server"],
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
DROP_MESSAGES = "(window.socket = new WebSocket(`ws://${location.host}/ws`)).onmessage = ({ data }) => JSON.parse(data)"


@contextlib.contextmanager
def bare_chromium(profile):
    """Gives a function that sends one command of the DevTools protocol, and returns its result."""
    path, ids = program("chromium", "chromium-browser", "google-chrome"), itertools.count(1)
    command = [path, *FLAGS, f"--user-data-dir={profile}", "about:blank"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process, contextlib.ExitStack() as stack:
        stack.callback(process.terminate)
        address = profile / "DevToolsActivePort"
        port, route = wait_for(lambda: address.exists() and address.read_text().split(), "Chromium")
        socket = stack.enter_context(connect(f"ws://127.0.0.1:{port}{route}", proxy=None, max_size=None))

        def send(method, session=None, **params):
            request = {"id": next(ids), "method": method, "params": params}
            socket.send(json.dumps(request | ({"sessionId": session} if session else {})))
            return next(reply for reply in map(json.loads, socket) if reply.get("id") == request["id"])["result"]

        yield send


def resident_mb(pid):
    with contextlib.suppress(OSError):  # a spare renderer may have ended
        return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * resource.getpagesize() / 1e6
    return 0.0


class Window:
    """A page with a renderer process to itself."""

    def __init__(self, send, url):
        context = send("Target.createBrowserContext")
        target = send("Target.createTarget", url=url, newWindow=True, **context)
        self._send, self._session = send, send("Target.attachToTarget", flatten=True, **target)["sessionId"]
        self.send(
            "Emulation.setDeviceMetricsOverride", width=SIZE[0], height=SIZE[1], deviceScaleFactor=1, mobile=False
        )
        wait_for(lambda: self.run("location.host && document.readyState") == "complete", url)
        # The protocol does not say which process a page has, so it is the one that grows when the page does.
        before_mb = self._renderers_mb()
        self.run(f"window.marker = new Uint8Array({MARKER_MB}e6).fill(1), 0")
        (self._pid,) = [pid for pid, mb in self._renderers_mb().items() if mb - before_mb.get(pid, mb) > MARKER_MB / 2]
        self.run("marker.buffer.transfer(0), 0")

    def send(self, method, **params):
        return self._send(method, self._session, **params)

    def run(self, script):
        return self.send("Runtime.evaluate", expression=script, returnByValue=True)["result"].get("value")

    def memory_mb(self):
        """After a collection: the script heap with its buffers, and all that the process has resident."""
        self.send("HeapProfiler.collectGarbage")
        heap = self.send("Runtime.getHeapUsage")
        return (heap["usedSize"] + heap["backingStorageSize"]) / 1e6, self._renderers_mb()[self._pid]

    def _renderers_mb(self):
        processes = self._send("SystemInfo.getProcessInfo")["processInfo"]
        return {process["id"]: resident_mb(process["id"]) for process in processes if process["type"] == "renderer"}


def watch(send, daemon):
    def now_s():
        return parse_time(daemon.get("/api/status")["time"])

    start_s = now_s()
    dashboard, control = Window(send, daemon.url), Window(send, f"{daemon.url}/healthz")
    control.run(DROP_MESSAGES)
    wait_for(lambda: dashboard.run("Boolean(document.querySelector('#depths'))"), "the chart")
    print("hour  heap MB  DOM nodes  process MB  of hour 1  control MB  of hour 1")
    firsts_mb = None
    for hour in range(HOURS):
        for part, view in enumerate(VIEWS, 1):
            dashboard.run(f"location.hash = '{view}'")
            while now_s() < start_s + 3600 * (hour + part / len(VIEWS)):
                time.sleep(0.5)
        wait_for(lambda: dashboard.run("Boolean(document.querySelector('main:not([inert]) #depths'))"), "the chart")
        (heap_mb, own_mb), (_, control_mb) = dashboard.memory_mb(), control.memory_mb()
        nodes, firsts_mb = dashboard.send("Memory.getDOMCounters")["nodes"], firsts_mb or (own_mb, control_mb)
        own = f"{heap_mb:8.1f} {nodes:10} {own_mb:11.0f} {own_mb / firsts_mb[0]:10.2f}"
        print(f"{hour + 1:4} {own} {control_mb:11.0f} {control_mb / firsts_mb[1]:10.2f}", flush=True)
    metrics = daemon.request("GET", "/metrics").text
    sent, missed = (
        sum(map(float, re.findall(rf"(?m)^trilac_{name}_total\S* (.*)", metrics)))
        for name in ("messages", "websocket_missed")
    )
    print(f"{sent:.0f} messages, of which the two pages missed {missed:.0f}")


def main():
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        printed = trilac("simulate", "--record-s", 3600 * HOURS + SPARE_S, "--dir", folder).stdout
        replay = shlex.split(printed[printed.index("trilac replay") :])[1:]
        daemon = Daemon(folder, args=[*replay, "--serve", "--speed", SPEED])
        with bare_chromium(Path(folder, "profile")) as send, daemon:
            watch(send, daemon)


if __name__ == "__main__":
    main()
