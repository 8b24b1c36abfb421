import math

import pytest

from tests.support.sailing import seconds
from tests.support.scene import Scene

DMU, GPS = {"name": "dmu"}, {"name": "gps"}


def test_blunders_that_strike_every_station_in_turn_convict_none():
    scene, right = Scene(DMU), 0
    for t in range(300):
        name = scene.random.choice("ABCD")
        scene.send("dmu", scene.ranges(t, errors_m={name: 40}), t)
        fix = next(message for message in reversed(scene.messages) if message["type"] == "fix")
        right += [each["station"] for each in fix["ranges"] if not each["used"]] == [name]
    assert scene.alarms() == []
    assert right >= 297
    assert max(scene.errors_m(scene.of("position", 3))) < 4


def test_blunders_among_lone_ranges_accuse_neither_gnss_nor_a_station():
    scene = Scene(DMU, GPS)
    for t in range(80):
        scene.send("gps", scene.gnss(t), t)
        for turn, name in enumerate("ABCD"):
            at_s, wrong = t + 0.12 * turn, name == "B" and t % 20 in (10, 11)
            scene.send("dmu", scene.lone(at_s, name, error_m=30 * wrong), at_s)
    assert scene.alarms() == []


def slowing(t):
    braking_s = min(max(t - 30, 0), 20)
    run_m = 4 * min(t, 30) + 4 * braking_s - 0.1 * braking_s**2
    return 0.8 * run_m, 0.6 * run_m


@pytest.mark.parametrize(
    ("path", "sigma_m", "digits"),
    [
        (slowing, 0, 1),
        (lambda t: (0, 0), 0.3, 0),
        (lambda t: (4 * t + 700, 0), 0, 0),
        (lambda t: (t // 15 * 99, 0), 0, 1),
    ],
    ids=["stopping", "coarse at rest", "coarse abeam of a station", "moved on a bench"],
)
def test_ranges_that_have_reason_to_repeat_are_not_frozen(path, sigma_m, digits):
    scene = Scene(DMU, path=path)
    for t in range(140):
        scene.send("dmu", scene.ranges(t, sigma_m=sigma_m, digits=digits), t)
    assert (scene.alarms(), len(scene.of("fix"))) == ([], 140)


@pytest.mark.parametrize("sigma_m", [0, 1])
def test_a_unit_that_hangs_is_noticed_without_gnss(sigma_m):
    scene = Scene(DMU)
    for t in range(45):
        line = scene.ranges(t, sigma_m=sigma_m) if t <= 30 else line  # noqa: F821
        scene.send("dmu", line, t)
    assert {subject for _, subject, _ in scene.alarms("station-faulty")} >= {"A", "C", "D"}
    assert scene.of("fix", 39) == []


def test_gnss_at_rest_releases_ranges_that_stopped_dead():
    scene = Scene(DMU, GPS, path=lambda t: (4 * min(t, 20), 0))
    for t in range(60):
        scene.send("dmu", scene.ranges(t, sigma_m=0), t)
        scene.send("gps", scene.gnss(t), t)
    assert len(scene.of("fix", 40, source="ranges", status="good")) == 20


@pytest.mark.parametrize("leap_s", [-4, 20, 1e6])
def test_a_leap_in_gnss_time_does_not_move_the_time_scale(leap_s):
    scene = Scene(DMU, GPS)
    for t in range(60):
        scene.send("dmu", scene.ranges(t), t)
        scene.send("gps", scene.gnss(t, clock_error_s=leap_s * (20 <= t < 40)), t + 0.05)
    assert scene.alarms() == [("time-jump", "gps", True), ("time-jump", "gps", False)]
    assert [round(seconds(fix)) for fix in scene.of("fix", source="gnss")] == list(range(60))
    assert max(scene.errors_m(scene.of("position", 3))) < 3


def test_a_lone_station_that_disagrees_widens_the_ellipse_and_can_withdraw():
    scene = Scene(DMU, GPS, layout=[(9000, 0)], path=lambda t: (0, t))
    for t in range(110):
        scene.send("dmu", scene.ranges(t), t)
        scene.send("gps", scene.gnss(t, east_m=40 * (20 <= t < 60)), t)
    assert [active for _, _, active in scene.alarms("sources-disagree")] == [True, False]
    assert scene.covered(scene.of("position", 30, 60)) > 0.9


def test_receivers_with_unknown_offsets_do_not_shake_the_track():
    scene = Scene(GPS, {"name": "gps2"}, {"name": "gps3"}, layout=())
    for t in range(60):
        for name, east_m, late_s in (("gps", 0, 0.1), ("gps2", 30, 0.3), ("gps3", -8, 0.7))[t >= 40 :]:
            scene.send(name, scene.gnss(t, east_m, sigma_m=0.1), t + late_s)
    assert max(scene.errors_m(scene.of("position", 0, 40))) < 1
    assert {fix["status"] for fix in scene.of("fix", 5, 40, device="gps2")} == {"suspect"}
    assert {fix["status"] for fix in scene.of("fix", 5, 40, device="gps3")} == {"unchecked"}
    assert {(m["source"], round(m["speed_mps"])) for m in scene.of("position", 55)} == {("gnss", 4)}


def test_one_wrong_range_that_fits_the_mirror_of_the_others_does_not_take_the_track_there():
    scene = Scene(DMU, layout=[(-4000, 2000), (4000, 2000), (-5000, 9000)], path=lambda t: (t, 0))
    mirror_m = math.hypot(5020, 5000) - math.hypot(5020, 9000)
    for t in range(30):
        scene.send("dmu", scene.ranges(t, sigma_m=0.3, errors_m={"C": mirror_m * (t == 20)}), t)
    assert [each["reason"] for each in scene.of("fix", 20, 21)[0]["ranges"]] == [None, None, "blunder"]
    assert max(scene.errors_m(scene.of("position", 10))) < 10


def test_gnss_clears_a_mended_station_when_the_others_are_too_few_for_a_fix():
    scene = Scene(DMU, GPS)
    for t in range(70):
        scene.send("dmu", scene.ranges(t, "ABCD" if t < 20 else "AB", errors_m={"B": 30 * (5 < t < 30)}), t)
        scene.send("gps", scene.gnss(t), t)
    assert scene.alarms("station-faulty") == [("station-faulty", "B", True), ("station-faulty", "B", False)]
    assert len(scene.of("fix", 60, source="ranges")) == 10
