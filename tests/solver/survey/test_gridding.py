import numpy as np
import pytest
from scipy.interpolate import LinearNDInterpolator

from trilac_solver.errors import InputError
from trilac_solver.survey import binning
from trilac_solver.survey.binning import Bins
from trilac_solver.survey.crossings import find_crossings
from trilac_solver.survey.gridding import grid_depths

ORIGIN = np.array([586_000.0, 2_134_000.0])


def plane(east, north):
    return 20 + 0.01 * east + 0.02 * north


def lines(norths, length=400, step=2.0, wander=0.0, bearing_deg=0.0, seed=0):
    rng, along = np.random.default_rng(seed), np.arange(0, length + 0.01, step)
    runs = [along + 1j * (north + wander * np.sin(along / 30 + rng.uniform(0, 7))) for north in norths]
    points = np.concatenate(runs) * np.exp(1j * np.radians(bearing_deg))
    return np.column_stack([points.real, points.imag])


def gridded(points, seabed=plane, noise=0.0, **options):
    bins, rng = Bins(), np.random.default_rng(1)
    depths = seabed(*points.T) + rng.normal(0, noise, len(points))
    bins.add(np.column_stack([points + ORIGIN, depths, np.tile([0.5, 1.96 * noise], (len(points), 1))]))
    grid = grid_depths(bins, **options)
    east, north = grid.centres_m()
    return grid, *np.meshgrid(east - ORIGIN[0], north - ORIGIN[1])


@pytest.mark.parametrize("bearing_deg", [0, 33])
@pytest.mark.parametrize(("spacing", "step"), [(2, 0.3), (20, 5), (50, 1), (250, 3)])
def test_lines_are_bridged_and_a_missed_one_is_not(spacing, step, bearing_deg):
    points = lines(spacing * np.array([0, 1, 2, 3, 5, 6, 7]), 10 * spacing, step, spacing / 25, bearing_deg)
    grid, east, north = gridded(points)
    turned = (east + 1j * north) * np.exp(-1j * np.radians(bearing_deg)) / spacing
    along = abs(turned.real - 5) < 4
    between = along & ((abs(turned.imag - 1.5) < 1.4) | (abs(turned.imag - 6) < 0.9))
    assert abs(grid.depth_m - plane(east, north))[between].max() < 0.002 * max(1, grid.cell_m)
    assert set(np.isnan(grid.depth_m[along & (abs(turned.imag - 4) < 0.5)])) == {True}
    assert (np.isnan(grid.depth_m) == np.isnan(grid.uncertainty_m)).all()


def is_filled(grid, east, north):
    row, column = (ORIGIN + np.array([east, north]) - [grid.west_m, grid.south_m])[::-1] // grid.cell_m
    return np.isfinite(grid.depth_m[int(row), int(column)])


@pytest.mark.parametrize(
    ("points", "filled", "empty"),
    [
        (lines([0, 20, 40, 240, 260, 280]), (200, 30), (200, 140)),
        (lines([0, 40, 2000, 2040]), (200, 20), (200, 1000)),
        (lines([0, 1000]), (200, 0), (200, 500)),
        (lines([0, 50, 100, 300, 350] * 8, wander=2.0), (200, 75), (200, 200)),
        (np.vstack([lines([0, 50, 100]), lines([-40], 5000, bearing_deg=-60)]), (200, 75), (330, -300)),
        (np.vstack([mesh := lines(range(0, 401, 50)), mesh[:, ::-1], [[900, 0]]]), (225, 225), (600, 5)),
    ],
    ids=["two blocks", "two pairs", "two far lines", "run many times", "a long transit", "a mesh"],
)
def test_the_spacing_is_found_in_other_patterns(points, filled, empty):
    grid, _, _ = gridded(points)
    assert is_filled(grid, *filled)
    assert not is_filled(grid, *empty)


def test_a_lone_track_is_not_taken_for_lines():
    along = np.arange(0, 3000, 50.0)
    grid, _, _ = gridded(np.column_stack([along, 8 * np.sin(along / 200)]), lambda east, north: 4400 + east / 20)
    assert (grid.max_gap_m, grid.cell_m) == (0, 50)


def test_the_gap_and_the_cell_can_be_chosen():
    points = lines([0, 50, 100, 500])
    assert is_filled(gridded(points, max_gap_m=450)[0], 200, 300)
    narrow, _, _ = gridded(points, max_gap_m=30, cell_m=3)
    assert (narrow.cell_m, is_filled(narrow, 200, 25), is_filled(narrow, 200, 50)) == (3, False, True)
    with pytest.raises(InputError, match=r"use cells of 0\.2 m"):
        gridded(points, cell_m=0.05)


@pytest.mark.parametrize("points", [[[0, 0]], [[0, 0]] * 9, [[0, 0], [7, 3]], lines([0]), lines([0], bearing_deg=45)])
def test_too_little_for_a_triangle_gives_its_own_cells(points):
    grid, east, north = gridded(np.array(points, float))
    assert is_filled(grid, *points[-1])
    assert np.nanmax(abs(grid.depth_m - plane(east, north))) < 0.02 * grid.cell_m


def test_cells_are_those_of_scipys_interpolator():
    def bumpy(east, north):
        return 20 + np.sin(east / 9) * np.cos(north / 7)

    rng = np.random.default_rng(2)
    points = np.mgrid[0:200:10, 0:200:10].reshape(2, -1).T + rng.uniform(0, 7, (400, 2))
    grid, east, north = gridded(points, bumpy, cell_m=0.4, max_gap_m=60)
    inner = (abs(east - 100) < 80) & (abs(north - 100) < 80)
    assert abs(grid.depth_m - LinearNDInterpolator(points, bumpy(*points.T))(east, north))[inner].max() < 0.05
    assert np.median(abs(grid.depth_m - LinearNDInterpolator(points, bumpy(*points.T))(east, north))[inner]) < 1e-5


@pytest.mark.parametrize("slope", [2.0, 3.0, 4.0], ids=["rough", "rolling", "smooth"])
def test_the_uncertainty_holds_on_random_seabeds_without_being_idle(slope):
    rng = np.random.default_rng(3)
    lengths = np.geomspace(15, 1000, 150)
    waves = 2 * np.pi / lengths * np.exp(2j * np.pi * rng.random(150))
    heights, phases = 0.5 * (lengths / 1000) ** (slope / 2 - 0.5), rng.uniform(0, 7, 150)

    def seabed(east, north):
        return 30 + np.sin(east[..., None] * waves.real + north[..., None] * waves.imag + phases) @ heights

    grid, east, north = gridded(lines(range(0, 601, 50), 600, wander=2.0, bearing_deg=20), seabed, noise=0.02)
    ratios = (abs(grid.depth_m - seabed(east, north)) / grid.uncertainty_m)[np.isfinite(grid.depth_m)]
    assert 0.35 < np.quantile(ratios, 0.95) <= 1


def test_bins_stay_few_and_keep_the_mean(monkeypatch):
    monkeypatch.setattr(binning, "MAX_BINS", 500)
    bins, rng = Bins(), np.random.default_rng(0)
    for _ in range(50):
        points = rng.uniform(-500, 500, (400, 2))
        bins.add(np.column_stack([points, plane(*points.T), points * 0]))
    east, north, depth, *_ = bins.means()
    assert 100 < len(depth) <= 500
    assert depth == pytest.approx(plane(east, north))


def test_crossings_are_those_that_trying_every_pair_finds():
    rng = np.random.default_rng(4)
    track = np.cumsum(rng.uniform(1, 3, 700) * np.exp(1j * np.cumsum(rng.normal(0.15, 0.3, 700))))
    joined, steps, expected = rng.random(699) > 0.05, np.diff(track), []
    for a in np.flatnonzero(joined):
        for b in np.flatnonzero(joined & (abs(track[:-1] - track[a]) < 6)):
            if b > a and abs(np.sin(np.angle(steps[b] / steps[a]))) >= 0.5:
                gap = track[b] - track[a]
                s, t = np.linalg.solve(
                    [[steps[a].real, -steps[b].real], [steps[a].imag, -steps[b].imag]], [gap.real, gap.imag]
                )
                expected += [(a + s, b + t)] if min(s, t) >= 0 and max(s, t) < 1 - 1e-9 else []
    assert len(expected) > 20
    found = find_crossings(np.column_stack([track.real, track.imag]), joined)
    assert found == pytest.approx(np.array(sorted(expected, key=lambda pair: pair[1])))


def test_a_crossing_exactly_on_two_points_is_found_once():
    places = np.array([[-1, 0], [0, 0], [1, 0], [0, -1], [0, 0], [0, 1]], float)
    assert find_crossings(places, np.array([True, True, False, True, True])).tolist() == [[1, 4]]
