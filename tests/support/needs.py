"""What a test needs from the machine. Lacking it is a skip for a user, and a failure in CI."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SHARED = Path(os.environ.get("TRILAC_SHARED", ROOT.parent / "shared"))


def _lacking(what):
    if os.environ.get("CI"):
        pytest.fail(f"CI must provide {what}")
    pytest.skip(f"needs {what}")


def shared(relative):
    """A file or folder of the reference data, which is not ours to distribute."""
    path = SHARED / relative
    if not path.exists():
        _lacking(f"the reference data ({relative}); set TRILAC_SHARED to its folder")
    return path


def wheel():
    return next((ROOT / "dist").glob("trilac-*.whl"), None) or _lacking("a wheel; run `make wheel`")


def program(*names):
    """The path of the first of these programs that is installed."""
    search = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/usr/local/sbin"])
    for name in names:
        if path := shutil.which(name, path=search):
            return path
    return _lacking(f"the program {names[0]}")
