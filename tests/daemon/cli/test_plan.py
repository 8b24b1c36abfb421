import json

from matplotlib.path import Path

from tests.support.cli import trilac
from tests.support.sailing import moved

ORIGIN = (43.0, -9.5)


def planned(tmp_path, offsets_m, height_m, *args):
    text = '[[devices]]\nname = "u"\ndriver = "trisponder"\nheight_m = 4\n'
    for index, offset in enumerate(offsets_m):
        lat, lon = moved(ORIGIN, *offset)
        text += f'[[stations]]\nname = "S{index}"\nlat = {lat}\nlon = {lon}\nheight_m = {height_m}\n'
    (tmp_path / "survey.toml").write_text(text)
    done = trilac("plan", tmp_path / "survey.toml", "-o", tmp_path / "plan.geojson", *args)
    assert done.returncode == 0, done.stderr
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]

    def orders(case, east_m, north_m):
        point = moved(ORIGIN, east_m, north_m)[::-1]
        return {
            feature["properties"]["order"]
            for feature in features
            if feature["properties"].get("case") == case
            for rings in feature["geometry"]["coordinates"]
            if sum(Path(ring).contains_point(point) for ring in rings) == 1
        }

    return orders


def test_geometry_and_the_loss_of_a_station_set_the_order(tmp_path):
    orders = planned(tmp_path, [(-9e3, 0), (0, 9e3), (9e3, 0), (0, -9e3)], 100, "-o", tmp_path / "plan.png")
    assert orders("all-stations", 0, 0) == {"special", "1a", "2"}  # 2.45 / √2 m
    assert orders("one-lost", 0, 0) == {"1a", "2"}  # 2.45 m
    assert orders("all-stations", 45e3, 0) == set()  # the widest cut is 23°
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")


def test_the_radio_horizon_ends_the_cover(tmp_path):
    orders = planned(tmp_path, [(-10e3, 0), (10e3, 0)], 9)  # 4.12 × (3 + 2) = 20.6 km, so 18.0 km off the baseline
    assert orders("all-stations", 0, 17.5e3) == {"1a", "2"}
    assert orders("all-stations", 0, 18.5e3) == orders("all-stations", 0, 500) == orders("one-lost", 0, 10e3) == set()
