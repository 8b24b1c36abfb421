import json
import runpy

from tests.support.needs import ROOT

WEB = ROOT / "dashboard/web"


def test_the_browsers_types_are_the_daemons():
    generated = runpy.run_path(str(WEB / "generate_types.py"))["typescript"]()
    assert "residual_m: number;" in generated
    assert (WEB / "src/schema.ts").read_text("utf-8") == generated, "run python dashboard/web/generate_types.py"


def test_the_lock_file_pins_contents_and_names_no_registry():
    packages = json.loads((WEB / "package-lock.json").read_text())["packages"]
    del packages[""]
    assert packages
    assert all("integrity" in package and "resolved" not in package for package in packages.values())
