"""The adjustment's engine: starting coordinates, mirror images, datum, and the sparse algebra."""

from dataclasses import replace
from itertools import combinations, pairwise
from math import radians

import numpy as np
import pytest
from pytest import approx
from scipy import linalg, sparse

from tests.support.control import example
from tests.support.networks import mesh, network
from trilac_solver.control.adjustment.adjust import adjust
from trilac_solver.control.adjustment.equations import Equations
from trilac_solver.control.adjustment.geometry import Earth, Plane
from trilac_solver.control.adjustment.network import Network, Observation, Point
from trilac_solver.control.adjustment.normals import Normals
from trilac_solver.errors import NoSolutionError
from trilac_solver.geodesy.grid import Grid

TRUTH = {
    "A": (0, 0, 10),
    "B": (2000, 300, 250),
    "C": (900, 2200, 40),
    "D": (-700, 1200, 600),
    "P": (700, 800, 320),
    "Q": (1500, 1300, 90),
    "R": (2600, 1900, 15),
}


def sights(kind, text):
    return [(kind, *word) for word in text.split()]


def of(fixed, seen, **options):
    used = {name for _, *names in seen for name in names}
    return network({name: place for name, place in TRUTH.items() if name in used}, fixed, seen, **options)


def worst_error_m(result, truth=TRUTH):
    errors_m = result.space.xyz - [truth[point.name] for point in result.network.points]
    return abs(errors_m[[[p.plan != "unused"] * 2 + [p.level != "unused"] for p in result.network.points]]).max()


def spoilt(sound, place, error):
    seen = list(sound.observations)
    seen[place] = replace(seen[place], value=seen[place].value + error)
    return replace(sound, observations=tuple(seen))


FIGURES = {
    "polar shot": ("AB", sights("direction", "AB AP") + sights("horizontal", "AP")),
    "intersection": ("AB", sights("angle", "APB BPA")),
    "azimuths": ("AB", sights("azimuth", "AP PB")),
    "resection": ("ABC", sights("direction", "PA PB PC")),
    "resection by angles": ("ABC", sights("angle", "PBA PCB")),
    "free station": ("AB", sights("direction", "PA PB") + sights("horizontal", "PA PB")),
    "Hansen's problem": ("AB", sights("direction", "PA PB PQ QA QB QP")),
    "traverse without backsights": ("AR", sights("angle", "PQA QRP") + sights("horizontal", "AP PQ QR")),
    "traverse on one azimuth": (
        "A",
        sights("angle", "PQA QRP") + sights("horizontal", "AP PQ QR") + sights("azimuth", "QR"),
    ),
    "trilateration": ("ABC", sights("horizontal", "AP BP CP")),
    "mirror settled by a later point": ("ABC", sights("horizontal", "AP BP PQ BQ CQ")),
    "no new point sees two known": ("ABCD", sights("horizontal", "PQ QR PR AP AQ AR BQ CR DP")),
    "total station": ("AB", sights("direction", "AB AP PA PQ") + sights("slope", "AP PQ") + sights("zenith", "AP QP")),
    "theodolites": ("AB", sights("direction", "AB AP BA BP") + sights("zenith", "AP")),
    "spheres": ("ABCD", sights("slope", "AP BP CP DP")),
    "slopes and levels": ("ABC", sights("slope", "AP BP CP") + sights("level", "AP")),
    "levels": ("A", sights("level", "AP PQ QA")),
}


@pytest.mark.parametrize("figure", FIGURES)
def test_it_finds_its_own_start(figure):
    assert worst_error_m(adjust(of(*FIGURES[figure]))) < 1e-5


@pytest.mark.parametrize(
    ("fixed", "seen"),
    [
        ("AB", sights("horizontal", "AP BP")),
        ("AB", sights("horizontal", "AP BP AQ BQ PQ")),
        ("ABC", sights("horizontal", "AQ BQ CQ AP QP")),
        ("ABC", sights("slope", "AP BP CP")),
        ("AB", sights("azimuth", "AP") + sights("horizontal", "BP")),
    ],
)
def test_a_mirror_image_is_never_chosen_blindly(fixed, seen):
    with pytest.raises(NoSolutionError, match=r"mirror solutions fit P.*approximate"):
        adjust(of(fixed, seen, noise=1))
    assert worst_error_m(adjust(of(fixed, seen, given="P"))) < 1e-5


def test_stations_in_a_line_cannot_settle_a_mirror():
    truth = {"A": (0, 0, 0), "B": (1000, 0.001, 0), "C": (2500, 0, 0), "P": (700, 800, 0)}
    with pytest.raises(NoSolutionError, match="mirror"):
        adjust(network(truth, "ABC", sights("horizontal", "AP BP CP"), noise=1))
    truth["B"] = (1000, 0.2, 0)  # too little for the rough search to notice, but forty sigmas
    assert worst_error_m(adjust(network(truth, "ABC", sights("horizontal", "AP BP CP"), noise=1)), truth) < 0.02


def test_approximate_coordinates_on_the_wrong_side_are_overruled():
    sound = of("ABC", sights("horizontal", "AP BP CP"))
    points = [replace(p, east_m=900.0, north_m=-3000.0) if p.name == "P" else p for p in sound.points]
    assert worst_error_m(adjust(replace(sound, points=tuple(points)))) < 1e-5


@pytest.mark.parametrize("kinds", [("horizontal",), ("direction",), ("slope", "zenith", "direction")])
def test_a_wide_network_held_only_at_its_corners(kinds):
    truth, seen = mesh(9, 9, kinds)
    result = adjust(network(truth, ("0.0", "0.8", "8.0"), seen, noise=1))
    assert worst_error_m(result, truth) < 0.15
    assert result.test.passed and not result.suspect
    assert sum(check.redundancy for check in result.checks) == approx(result.freedom)


def test_a_long_open_traverse_is_weak_but_not_singular():
    truth = {str(n): (100.0 * n, 20.0 * (n % 2), 0) for n in range(400)}
    seen = [("horizontal", *ends) for ends in pairwise(truth)][1:]
    seen += [("angle", str(n), str(n + 1), str(n - 1)) for n in range(1, 399)]
    result = adjust(network(truth, ("0", "1"), seen))
    assert worst_error_m(result, truth) < 1e-3 and result.test is None


ALL = " ".join(map("".join, combinations("ABCPQ", 2)))


@pytest.mark.parametrize(
    ("fixed", "seen", "words"),
    [
        ("", sights("horizontal", ALL), r"lacks position and orientation \(a defect of 3"),
        ("A", sights("horizontal", ALL), r"lacks orientation \(a defect of 1"),
        ("A", sights("azimuth", ALL), r"lacks scale \(a defect of 1"),
        ("AB", sights("slope", ALL), r"lacks tilt \(a defect of 1"),
        ("", sights("level", "AB BC"), r"lacks height \(a defect of 1"),
        ("ABC", sights("horizontal", ALL + " QR"), "determine the position of R;"),
        ("", sights("horizontal", ALL + " QR"), "determine the position of R;"),
        ("ABC", sights("horizontal", ALL + " DR"), "determine the position of D, R;"),
        ("A", sights("level", "AB PQ"), "determine the height of P, Q;"),
    ],
)
def test_what_is_lacking_is_named(fixed, seen, words):
    with pytest.raises(NoSolutionError, match=words):
        adjust(of(fixed, seen))


def test_a_resection_on_the_danger_circle_is_refused():
    truth = {"A": (1000, 0, 0), "B": (0, 1000, 0), "C": (-1000, 0, 0), "P": (600, -800, 0)}
    for given in ("", "P"):
        with pytest.raises(NoSolutionError, match=" P"):
            adjust(network(truth, "ABC", sights("direction", "PA PB PC"), given=given))


@pytest.mark.parametrize(("kind", "defect"), [("horizontal", 3), ("azimuth", 3), ("slope", 6), ("level", 1)])
def test_a_free_network_keeps_its_centre_and_its_misfit(kind, defect):
    free = adjust(of("", sights(kind, ALL), noise=1, given=TRUTH, role="datum"))
    assert free.defect == defect and free.freedom == 10 - free.unknowns + defect
    assert free.space.xyz.mean(axis=0) == approx(np.mean([TRUTH[name] for name in "ABCPQ"], axis=0), abs=1e-7)
    assert 0 < worst_error_m(free) < 0.1


@pytest.mark.parametrize(("place", "error"), [(7, radians(0.01)), (7, radians(10)), (0, 0.5), (0, 100.0)])
def test_a_blunder_is_named_sized_and_left_out(place, error):
    truth, seen = mesh(3, 3, ("horizontal", "direction"))
    bad = spoilt(network(truth, ("0.0", "2.2"), seen, noise=1), place, error)
    suspect = adjust(bad).suspect
    assert suspect.blunder and suspect.check.observation is bad.observations[place]
    assert suspect.check.error == approx(error, rel=0.15)
    cleaned = adjust(bad, reject=True)
    assert len(cleaned.rejected) == 1 and worst_error_m(cleaned, truth) < 0.03


def test_observations_that_only_check_each_other_are_not_rejected():
    truth, seen = mesh(3, 3, ("level",))
    truth["spur"], seen = (0, 0, 7), [("level", "0.0", "spur"), ("level", "spur", "1.1"), *seen]
    result = adjust(spoilt(network(truth, ("0.0",), seen, noise=1), 0, 1.0), reject=True)
    assert not result.rejected and len(result.suspect.rivals) == 1


@pytest.mark.parametrize("defect", [0, 3])
def test_the_sparse_inverse_is_that_of_dense_algebra(defect):
    random = np.random.default_rng(1)
    design = sparse.random_array((57 if defect else 150, 60), density=0.06, rng=random) + sparse.eye_array(
        57 if defect else 150, 60
    )
    normal = (design.T @ design).tocsr()
    conditions = linalg.null_space(design.toarray()) + 0.01 * random.normal(size=(60, defect))
    whole = np.linalg.inv(np.block([[normal.toarray(), conditions], [conditions.T, np.zeros((defect, defect))]]))[
        :60, :60
    ]
    pattern, normals = (normal + sparse.eye_array(60)).tocsr(), Normals(normal, conditions)
    assert normals.inverse(pattern).toarray() == approx(whole * (pattern.toarray() != 0), rel=1e-6, abs=1e-8)
    assert normals.solve(np.ones(60)) == approx(whole.sum(axis=1), rel=1e-6)


@pytest.mark.parametrize("kind", ["horizontal", "ellipsoid", "azimuth", "slope", "zenith", "dx", "dz"])
@pytest.mark.parametrize("crs", ["EPSG:32631", "EPSG:3857"])
def test_derivatives_on_the_ellipsoid_are_those_of_the_values(kind, crs):
    grid = Grid(crs)
    xyz = np.array([(*grid.to_grid(55.0, 5.0), 300.0), (*grid.to_grid(55.1, 5.2), 1500.0)])
    line = kind, np.array([0]), np.array([1]), np.array([[1.5, 2.0]])
    steps = np.eye(6).reshape(6, 2, 3)
    values = np.array([[Earth(xyz + s * step, grid, 0.0).sight(*line)[0][0] for s in (0.5, -0.5)] for step in steps])
    partials = Earth(xyz, grid, 0.0).sight(*line)[1].ravel()
    assert partials == approx(values[:, 0] - values[:, 1], abs=1e-5 * abs(partials).max())


def test_the_printed_coefficients_of_angles():
    source = example("gnss-network/angle_coefficients")
    points = [
        Point(name, *place, plan="fixed" if name == "1" else "adjusted") for name, place in source["points"].items()
    ]
    seen = (
        Observation("azimuth", "1", "2", 0, 1),
        Observation("angle", "2", "3", 0, 1, "1"),
        Observation("angle", "3", "4", 0, 1, "2"),
    )
    xyz = np.array([(*place, 0) for place in source["points"].values()])
    design = Equations(Network(tuple(points), seen)).linearise(Plane(xyz), np.zeros(0))[0].toarray() * source["rho"]
    for row, printed in zip(design, source["printed"].values(), strict=True):
        assert row[: len(printed)] == approx(printed, abs=1e-4)
