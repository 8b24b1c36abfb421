import pytest
from scipy import stats

from trilac_solver.ranging.quality import Criteria
from trilac_solver.statistics import chauvenet, chi_square_critical


@pytest.mark.parametrize("freedom", [1, 2, 3, 6, 25, 400])
@pytest.mark.parametrize("significance", [0.001, 0.05, 0.975])
def test_chi_square_agrees_with_scipy(freedom, significance):
    assert chi_square_critical(freedom, significance) == pytest.approx(stats.chi2.isf(significance, freedom), rel=1e-8)


@pytest.mark.parametrize(("significance", "w", "delta"), [(0.01, 2.576, 3.417), (0.001, 3.291, 4.132)])
def test_the_critical_values_are_the_published_ones(significance, w, delta):
    criteria = Criteria(significance, 0.8)
    assert (criteria.critical_w, criteria.delta) == pytest.approx((w, delta), abs=0.001)


def test_chauvenet_rejects_the_reading_that_guillen_and_cabello_do():
    assert chauvenet([603.37, 603.37, 603.371, 603.37]) == ([603.37] * 3, [603.371])
