import numpy as np
import pytest
from invented import gaps

from trialmi.stats.collinear import dependent_columns, find_identity


@pytest.mark.parametrize("units", [1, 1e-30, 1e30])
def test_dependent_columns_are_found_in_any_units(units):
    x = np.random.default_rng(0).normal(size=(30, 5)) * [units, 1, 1, 1, 1] + [0, 0, 1e9, 0, 0]
    assert dependent_columns(x) == []
    x[:, 3] = 7 + x[:, 0] / units - 2 * x[:, 1]
    assert dependent_columns(x) == [0, 1, 3]
    x[:, 4] = 0.1
    assert dependent_columns(x) == [4]


@pytest.mark.parametrize(("n", "p", "rate"), [(50, 3, 0.2), (80, 15, 0.35), (300, 30, 0.4)])
@pytest.mark.parametrize("seed", range(4))
def test_an_identity_is_found_among_gaps(n, p, rate, seed):
    rng = np.random.default_rng(seed)
    x, (base, value, change) = rng.normal(50, 10, (n, p)).round(1), rng.choice(p, 3, replace=False)
    assert find_identity(gaps(rng, x, rate)) == []
    x[:, change] = x[:, value] - x[:, base]
    assert find_identity(gaps(rng, x.astype(np.float32).astype(float), rate)) == sorted([base, value, change])


def test_a_relation_among_complete_cases_alone_is_no_identity():
    x = np.random.default_rng(0).normal(size=(40, 3))
    x[:20, 1], x[20:, 2] = x[:20, 0], np.nan
    assert find_identity(x) == []
