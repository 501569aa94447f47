import numpy as np
import pytest
from invented import frames, gaps, impute, mixed, refusal, run, run_on, trial_of
from scipy import stats

TRIAL = mixed()


def test_correlations_pool_on_fishers_z():
    sets = impute(TRIAL, method="regression", variables=["y", "z", "x"], m=5)
    z = np.arctanh([frame.y.corr(frame.z) for frame in frames(TRIAL, sets)])
    between = 1.2 * z.var(ddof=1)
    error, df = np.sqrt(1 / 117 + between), 4 * (1 + 1 / 117 / between) ** 2
    rows = run_on(TRIAL, sets, model="correlation", outcomes=["y", "z", "x"], df="rubin").rows
    assert [row.term for row in rows] == ["y ~ z", "y ~ x", "z ~ x"]
    assert (rows[0].estimate, rows[0].df) == pytest.approx((np.tanh(z.mean()), df))
    assert rows[0].conf_low == pytest.approx(np.tanh(z.mean() - stats.t.ppf(0.975, df) * error))


def test_observed_pairs_at_each_visit():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=30), gaps(rng, rng.normal(size=(30, 3)), 0.2)
    rows = run(trial_of(np.arange(30) % 2, x=x, y=y), model="correlation", outcomes=["x", "y"], alternative="less").rows
    for row, values in zip(rows, y.T, strict=True):
        seen = ~np.isnan(values)
        r, df = stats.pearsonr(x[seen], values[seen]).statistic, seen.sum() - 3
        assert (row.estimate, row.n, row.conf_low) == pytest.approx((r, seen.sum(), -1))
        assert row.p_value == pytest.approx(stats.t.cdf(np.arctanh(r) * df**0.5, df))


@pytest.mark.parametrize(
    ("y", "words"),
    [([1] * 6, "constant"), ([2, 4, 6, 8, 10, 12], "determine each other"), ([1, 3, 2, *[np.nan] * 3], "needs four")],
)
def test_check_names_the_cause(y, words):
    assert words in refusal(trial_of([0, 1] * 3, x=range(6), y=y), model="correlation", outcomes=["x", "y"])
