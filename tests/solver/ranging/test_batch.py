import random

import numpy as np
import pytest

from tests.solver.ranging.test_fix import AROUND, COAST, readings, stations_at
from trilac_solver import WGS84, NoSolutionError
from trilac_solver.ranging.batch import STATUSES, solve_many
from trilac_solver.ranging.layout import Layout
from trilac_solver.ranging.quality import Criteria


@pytest.mark.parametrize(
    ("offsets_m", "side", "covariance_m2"),
    [
        (AROUND, None, (0, 0, 0)),
        (AROUND, "right", (0.5, 0.2, 2.0)),
        ([*COAST, (3000, 4)], "right", (0, 0, 0)),
        ([*COAST, (3000, 900), (-2000, 5000)], None, (0, 0, 0)),
    ],
)
def test_many_fixes_at_once_are_the_single_fixes(offsets_m, side, covariance_m2):
    stations, noise, rows = stations_at(offsets_m, covariance_m2=covariance_m2), random.Random(4), []
    for _ in range(400):
        errors_m = {s.name: noise.choice([np.nan, 6, 30, 2000]) for s in stations if noise.random() < 0.12}
        place = noise.uniform(-25e3, 25e3), noise.uniform(-25e3, 25e3)
        rows.append(list(readings(stations, *place, noise, **errors_m).values()))
    layout = Layout(WGS84, stations, 0.0, 1.0, side, Criteria())
    east_m, north_m, status, left_out = solve_many(layout, np.array(rows).T)
    for row, ranges_m in enumerate(rows):
        try:
            fix, _ = layout.solve({index: m for index, m in enumerate(ranges_m) if not np.isnan(m)})
        except NoSolutionError:
            assert STATUSES[status[row]] in ("ambiguous", "no-fix")
            assert np.isnan(east_m[row])
        else:
            assert STATUSES[status[row]] == fix.status
            assert (east_m[row], north_m[row]) == pytest.approx(fix.solution[:2], abs=0.005)
            heard = np.flatnonzero(~np.isnan(ranges_m))
            assert np.flatnonzero(left_out[:, row]).tolist() == np.delete(heard, fix.used).tolist()
    assert len(set(status)) >= 3
