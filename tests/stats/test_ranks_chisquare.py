import numpy as np
import pytest
from scipy.stats import chi2

from trialmi.stats.ranks import weighted_chisquare_tail


def ruben(x, weights, df, terms=1500):
    """Ruben's (1962) mixture of chi-squares, which converges quickly when the weights are alike."""
    least = weights.min()
    powers = df / 2 @ (1 - least / weights[:, None]) ** np.arange(1, terms)
    shares = np.zeros(terms)
    shares[0] = np.prod((least / weights) ** (df / 2))
    for k in range(1, terms):
        shares[k] = powers[:k] @ shares[k - 1 :: -1] / k
    return chi2.sf(x[:, None] / least, df.sum() + 2 * np.arange(terms)) @ shares


@pytest.mark.parametrize(("cells", "most_df"), [(2, 1), (3, 4), (15, 8), (300, 3)])
def test_agrees_with_rubens_series(cells, most_df):
    rng = np.random.default_rng(cells)
    weights, df = rng.uniform(1, 4, cells), rng.integers(1, most_df + 1, cells)
    mean, sd = weights @ df, np.sqrt(2 * weights**2 @ df)
    x = np.r_[mean * np.array([1e-9, 0.01, 0.5]), mean + sd * np.array([-1e-9, 1e-9, 1, 3, 12])]
    assert [weighted_chisquare_tail(value, weights, df) for value in x] == pytest.approx(
        ruben(x, weights, df), rel=1e-9, abs=0
    )


@pytest.mark.parametrize("ratio", [0.5, 1e-3, 1e-9])
@pytest.mark.parametrize("x", [1e-40, 1e-8, 0.1, 2, 10, 1000, 1e9])
def test_unequal_weights_and_far_tails_agree_with_a_sum_of_exponentials(ratio, x):
    expected = (np.exp(-x / 2) - ratio * np.exp(-x / (2 * ratio))) / (1 - ratio)
    tail = weighted_chisquare_tail(x, np.array([1, ratio]), np.array([2, 2]))
    assert tail == pytest.approx(expected, rel=1e-9, abs=0)


def test_cells_without_df_drop_out():
    weights = np.array([0.25, 0.75])
    assert weighted_chisquare_tail(1.0, weights, np.array([1, 0])) == pytest.approx(chi2.sf(4, 1))
    assert weighted_chisquare_tail(0.0, weights, np.array([0, 0])) == 1
