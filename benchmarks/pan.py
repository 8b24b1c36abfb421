"""How long the chart takes over a frame of a pan, with 100,000 soundings and a 12-hour track in view, and no GPU.

The peer draws the same number of points on a canvas of the same size, a shape at a time, in the same browser.
"""

import itertools
import math
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from tests.support.browser import Display, chromium
from tests.support.journals import write_journal
from tests.support.service import Daemon
from trilac_daemon.config.project import Project, load_project
from trilac_daemon.messages import Message, Outbox

SOUNDINGS, DAY_S, LINES, SIZE = 100_000, 43_200, 40, (1920, 1080)
SURVEY = """
geodesy.crs = "EPSG:32615"
stations = [{ name = "A", easting = 600000, northing = 2100000 }, { name = "B", easting = 603000, northing = 2102000 }]
devices = [{ name = "dmu", driver = "range-csv", url = "/nonexistent" }]
"""
# To and fro over 600 pixels, ten a frame. The time between frames includes rasterising and compositing.
PAN = """async (frames) => {
  const map = document.querySelector(".ol-viewport"), times = [], places = new Set();
  const send = (type, x) => map.dispatchEvent(
    new PointerEvent(type, { clientX: x, clientY: 500, pointerId: 1, isPrimary: true, buttons: 1, bubbles: true }));
  send("pointerdown", 700);
  for (let frame = 0; frame < frames; frame++) {
    send("pointermove", 400 + 10 * Math.abs(((frame + 30) % 120) - 60));
    await new Promise(requestAnimationFrame);
    times.push(performance.now());
    places.add(document.querySelector("#trail").style.transform);
  }
  send("pointerup", 700);
  if (places.size < 30) throw new Error("the soundings did not move");
  return times;
}"""
PEER = """async (count) => {
  const canvas = Object.assign(document.createElement("canvas"), { width: 1500, height: 1000 }), times = [];
  const context = canvas.getContext("2d");
  document.querySelector("#chart").append(canvas);
  for (let frame = 0; frame < 6; frame++) {
    context.clearRect(0, 0, 1500, 1000);
    for (let index = 0; index < count; index++) {
      context.fillStyle = index % 2 ? "#fde725" : "#31688e";
      context.beginPath();
      context.arc((index % 2500) * 0.5 + frame, Math.floor(index / 2500) * 20, 2.5, 0, 7);
      context.fill();
    }
    await new Promise(requestAnimationFrame);
    times.push(performance.now());
  }
  return times;
}"""
FRAMES = 120


def day(project: Project) -> Iterator[Message]:
    assert project.geodesy
    outbox, start_s = Outbox("vessel", True, {}), time.time() - DAY_S - 60
    for index in range(SOUNDINGS):
        share = index / SOUNDINGS
        line, along = divmod(share * LINES, 1)
        x, y = 3000 * (1 - along if line % 2 else along), 50 * line + 3 * math.sin(index / 40)
        place = project.geodesy.place(*project.geodesy.from_grid(600_000 + x, 2_100_000 + y))
        depth_m = 20 + y / 200 + 3 * math.sin(x / 300 + y / 500)
        outbox.post("sounding", start_s + share * DAY_S, {**place, "depth_m": depth_m, "flags": []})
        if int(share * DAY_S) >= outbox.last_seqs.get("position", 0):
            outbox.post("position", start_s + share * DAY_S, {**place, "source": "ranges"})
        yield from outbox.take()


def timed(name: str, display: Display, script: str, argument: int) -> float:
    """Processor time, of all the browser's processes together, does not depend on what else the machine is doing."""
    system = display.context.browser.new_browser_cdp_session()

    def used_s() -> float:
        return sum(process["cpuTime"] for process in system.send("SystemInfo.getProcessInfo")["processInfo"])

    before_s = used_s()
    times_ms = display.page.evaluate(script, argument)
    processor_ms = 1000 * (used_s() - before_s) / len(times_ms)
    steps_ms = sorted(after - before for before, after in itertools.pairwise(times_ms[2:]))
    print(
        f"{name:28} {statistics.median(steps_ms):7.1f} {steps_ms[int(0.95 * len(steps_ms))]:7.1f} {processor_ms:10.1f}"
    )
    return processor_ms


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        daemon = Daemon(Path(folder), SURVEY)
        project = load_project(daemon.config)
        write_journal(daemon.journal, project, day(project))
        with daemon:
            while len(daemon.request("GET", "/api/chart/day/soundings").content) < 40 * SOUNDINGS:
                time.sleep(2)  # it is reading its journal
            with Display(browser, daemon.url, SIZE, watch=False) as display:
                display.expect("#depths").to_be_visible()
                display.expect("#alarm-bar").to_be_visible()
                print(f"{'ms a frame':28}  median     95%  processor")
                own_ms = timed("Trilac, the whole chart", display, PAN, FRAMES)
                peer_ms = timed("Canvas shapes, points alone", display, PEER, SOUNDINGS)
                print(f"{peer_ms / own_ms:.0f} times as fast, at {SIZE[0]} × {SIZE[1]}, in Chromium {browser.version}")


if __name__ == "__main__":
    main()
