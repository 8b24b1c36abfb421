"""The wheel is whole: Trilac runs from it alone, with no checkout. `make wheel` builds it."""

import re
import subprocess
import sys
import zipfile

import pytest

from tests.support.cli import TRILAC
from tests.support.needs import wheel
from tests.support.service import Daemon, wait_for


@pytest.fixture
def unpacked(tmp_path, monkeypatch):
    with zipfile.ZipFile(wheel()) as archive:
        archive.extractall(tmp_path / "site")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))  # ahead of the editable install
    monkeypatch.chdir(tmp_path)
    return tmp_path / "site"


def test_trilac_runs_from_the_wheel(unpacked, tmp_path):
    packages = "trilac_solver, trilac_drivers, trilac_daemon, trilac_dashboard"
    code = f"import {packages}\nfor package in {packages}: print(package.__file__)"
    paths = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
    assert [path.startswith(str(unpacked)) for path in paths] == [True] * 4
    assert len(list(unpacked.glob("*/py.typed"))) == 4

    subprocess.run([*TRILAC, "init", "bay"], check=True)
    assert "[[stations]]" in (tmp_path / "bay/survey.toml").read_text(encoding="utf-8")
    with Daemon(tmp_path, args=["demo"]) as demo:
        assert wait_for(lambda: demo.get("/api/messages?type=position"))[0]["simulated"]
        for page in ("/", "/docs"):
            assets = re.findall(r'(?:src|href)="([^"]+)"', demo.request("GET", page).text)
            assert any(".js" in asset for asset in assets)
            assert {demo.request("GET", asset).status_code for asset in assets} == {200}
