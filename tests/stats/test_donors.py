import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from trialmi.stats.donors import bootstrap_donors, match, score_strata
from trialmi.stats.streams import Streams


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(st.integers(1, 40), st.integers(1, 40), st.integers(1, 8), st.booleans(), st.booleans())
def test_a_donor_is_among_the_nearest(n, gaps, donors, shared, tied):
    rng = np.random.default_rng(n + gaps)
    observed, wanted = rng.normal(size=(1 if shared else 3, n)).round(0 if tied else 6), 2 * rng.normal(size=(3, gaps))
    chosen = match(observed, wanted, donors, Streams(1, range(3)))
    distance = np.abs(observed[:, None] - wanted[..., None])
    furthest = np.sort(distance)[..., min(donors, n) - 1]
    assert (np.take_along_axis(distance, chosen[..., None], axis=2)[..., 0] <= furthest).all()


@pytest.mark.parametrize(
    ("observed", "shares"),
    [
        ([9, 0.1, -0.2, 5, 0.3, -7], [0, 1 / 3, 1 / 3, 0, 1 / 3, 0]),
        ([1, 1, 0.1, 1, 1, 4], [1 / 6, 1 / 6, 1 / 3, 1 / 6, 1 / 6, 0]),
        ([1, 1 + 1e-15, 1, 1 - 1e-15, 1, 1], [1 / 6] * 6),
    ],
)
def test_ties_are_broken_afresh_for_each_missing_value(observed, shares):
    chosen = match(np.array([observed], float), np.zeros((1, 20_000)), 3, Streams(1, range(1)))
    assert_allclose(np.bincount(chosen[0], minlength=6) / 20_000, shares, atol=0.012)


def test_rounding_does_not_choose_among_tied_donors():
    rng = np.random.default_rng(0)
    observed, wanted = rng.choice([-0.3, 0.2, 1.1], (2, 50)), rng.normal(size=(2, 30))
    noisy = observed + 1e-15 * rng.normal(size=observed.shape)
    assert_array_equal(*(match(scores, wanted, 5, Streams(1, range(2))) for scores in (observed, noisy)))


def test_strata_are_quintiles_that_keep_ties_together():
    nobody = np.zeros(20, bool)
    assert_array_equal(score_strata(np.arange(20.0)[None, ::-1], nobody, split_ties=False)[0], np.arange(20)[::-1] // 4)
    assert_array_equal(score_strata(np.repeat([0.0, 1], 10)[None], nobody, split_ties=False)[0], np.arange(20) // 10)
    assert_array_equal(score_strata(np.zeros((1, 20)), nobody, split_ties=True)[0], np.arange(20) // 4)


def test_strata_without_donors_are_merged():
    missing = np.isin(np.arange(20) // 4, [0, 4])
    assert_array_equal(score_strata(np.arange(20.0)[None], missing, split_ties=False)[0, ::4], [0, 0, 1, 2, 2])


def test_the_bootstrap_has_two_steps():
    """The mean of b draws from a resample of a donors has variance σ²(1/a + (a − 1)/(ab))."""
    missing, stratum = np.arange(40) % 2 == 1, np.arange(40)[None] // 20
    donors, fewest = bootstrap_donors(stratum, missing, Streams(1, range(4000)))
    assert fewest == 10
    assert (donors // 10 == np.arange(20) // 10).all()
    assert donors[:, :10].mean(axis=1).var() == pytest.approx(np.arange(10).var() * 0.19, rel=0.07)
