"""The cost of a whole command."""

import os
import subprocess
import sys
from typing import NamedTuple

from tests.support.cli import TRILAC

# A child's peak memory starts at its parent's, so a small parent stands between the benchmark and the command.
GO_BETWEEN = """
import resource, subprocess, sys
with open(sys.argv[1], "wb") as output:
    done = subprocess.run(sys.argv[2:], stdout=output, stderr=subprocess.PIPE)
if done.returncode:
    sys.exit(done.stderr.decode(errors="replace"))
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)
"""


class Cost(NamedTuple):
    cpu_s: float
    peak_mb: float

    def beside(self, larger):
        return (
            f"{self.cpu_s:6.1f} to {larger.cpu_s:5.1f} s of CPU, {larger.cpu_s / self.cpu_s:4.1f} times; "
            f"{self.peak_mb:4.0f} to {larger.peak_mb:4.0f} MB, {larger.peak_mb / self.peak_mb:.2f} times"
        )


def cost(*args, program=TRILAC, stdout=os.devnull):
    """Of `trilac`, or another program, with these arguments."""
    command = [sys.executable, "-S", "-c", GO_BETWEEN, stdout, *program, *map(str, args)]
    return Cost(*map(float, subprocess.check_output(command).split()))
