"""What lines, a route and soundings add to each epoch, beside the same epochs with no survey. Processor time."""

import math
import time

from benchmarks.rig import scratch
from tests.support.launch import START_S, Launch, path, rmc_gga, table
from tests.support.vessel import sentence

ROUNDS = 3
TRACK = path(*[1000, (180, 16), 1000, (-180, 16)] * 3, start=-50)
SURVEYS = {
    "no survey": {},
    "10 lines": {"lines": table(**{f"L{n}": (-30j * n, 900 - 30j * n) for n in range(10)})},
    "1,000 lines": {"lines": table(**{f"L{n}": (-10j * n, 900 - 10j * n) for n in range(-500, 500)})},
    "route of 10 vertices": {"pipeline": table(P=[100 * n + 20j * math.sin(n) for n in range(10)])},
    "route of 10,000 vertices": {"pipeline": table(P=[10 * n + 20j * math.sin(n / 10) for n in range(-5000, 5000)])},
    "a ping each epoch": {},
}


def epoch_us(folder, files, pings):
    engine, ping = Launch(folder, **files).engine, sentence("SDDPT,20.0,")
    (_, first), *epochs = [(START_S + second, rmc_gga(START_S + second, point)) for second, point in enumerate(TRACK)]
    engine.feed("gps", first, START_S)
    engine.advance(START_S + 0.9)
    start_s = time.process_time()
    for time_s, data in epochs:
        engine.feed("gps", data, time_s)
        if pings:
            engine.feed("sounder", ping, time_s + 0.5)
    return 1e6 * (time.process_time() - start_s) / len(epochs)


def main():
    with scratch() as folder:
        rounds = [[epoch_us(folder, files, "ping" in name) for name, files in SURVEYS.items()] for _ in range(ROUNDS)]
    best_us = [min(column) for column in zip(*rounds, strict=True)]
    for name, cost_us in zip(SURVEYS, best_us, strict=True):
        print(f"{name:26} {cost_us:6.0f} µs an epoch   {cost_us / best_us[0]:.2f} times")


if __name__ == "__main__":
    main()
