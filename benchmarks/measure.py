"""The cost of a whole command."""

import subprocess
import sys
from typing import NamedTuple

from tests.support.cli import TRILAC

# A child's peak memory starts at its parent's, so a small parent stands between the benchmark and the command.
GO_BETWEEN = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)
"""


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float


def cost(*args):
    command = [sys.executable, "-S", "-c", GO_BETWEEN, *TRILAC, *map(str, args)]
    return Cost(*map(float, subprocess.check_output(command).split()))
