import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from invented import frames, impute, mixed, run_on
from scipy import stats

from trialmi.errors import InputError
from trialmi.pool.joint import pool_chi_square, pool_f

TRIAL = mixed()


def li_df(r, k, m):
    t = k * (m - 1)
    return 4 + (t - 4) * (1 + (1 - 2 / t) / r) ** 2 if t > 4 else t * (1 + 1 / k) * (1 + 1 / r) ** 2 / 2


def mean_log_likelihood(fits):
    """At the mean of the sets' maximum likelihood estimates."""
    beta = np.mean([fit.params for fit in fits], axis=0)
    if isinstance(fits[0].family, sm.families.Binomial):
        return np.mean([fit.model.loglike(beta) for fit in fits])
    sd = np.sqrt(np.mean([fit.deviance / fit.nobs for fit in fits]))
    return np.mean([stats.norm.logpdf(fit.model.endog, fit.model.exog @ beta, sd).sum() for fit in fits])


@pytest.mark.parametrize(("m", "covariate"), [(3, "x"), (6, "z")])
@pytest.mark.parametrize(("model", "outcome"), [("ancova", "y"), ("logistic", "event")])
def test_d1_to_d4_against_a_loop_over_the_sets(model, outcome, m, covariate):
    sets = impute(TRIAL, method="regression", variables=[outcome, covariate], m=m)
    tables, family = list(frames(TRIAL, sets)), sm.families.Binomial() if model == "logistic" else None
    (*full, full_stack), (*null, null_stack) = (
        [smf.glm(f"{outcome} ~ {terms}", table, family=family).fit(tol=1e-13) for table in (*tables, pd.concat(tables))]
        for terms in (f"C(arm) + {covariate}", covariate)
    )
    q, u = np.array([fit.params.iloc[1:3] for fit in full]), np.array([fit.cov_params().iloc[1:3, 1:3] for fit in full])
    precision = np.linalg.inv(u.mean(axis=0))
    r1 = (1 + 1 / m) * np.trace(np.cov(q.T) @ precision) / 2
    wald = np.array([a @ np.linalg.solve(b, a) for a, b in zip(q, u, strict=True)])
    r2 = (1 + 1 / m) * np.sqrt(wald).var(ddof=1)
    own = 2 * np.mean([a.llf - b.llf for a, b in zip(full, null, strict=True)])
    at_mean, stacked = (
        2 * (mean_log_likelihood(full) - mean_log_likelihood(null)),
        2 * (full_stack.llf - null_stack.llf) / m,
    )
    r3, r4 = ((m + 1) / (2 * (m - 1)) * (own - ratio) for ratio in (at_mean, stacked))
    expected = {
        "d1": (q.mean(axis=0) @ precision @ q.mean(axis=0) / (2 * (1 + r1)), li_df(r1, 2, m)),
        "d2": ((wald.mean() / 2 - (m + 1) / (m - 1) * r2) / (1 + r2), 2 ** (-3 / m) * (m - 1) * (1 + 1 / r2) ** 2),
        "d3": (at_mean / (2 * (1 + r3)), li_df(r3, 2, m)),
        "d4": (stacked / (2 * (1 + r4)), 2 * (m - 1) * (1 + 1 / r4) ** 2),
    }
    results = run_on(TRIAL, sets, model=model, outcome=outcome, covariates=covariate, tests=[*expected], df="rubin")
    for row, (f, df) in zip(results.of("test")[:4], expected.values(), strict=True):
        assert (row.statistic, row.df, row.p_value) == pytest.approx((max(f, 0), df, stats.f.sf(f, 2, df)), rel=1e-5)


def test_reiters_df_lie_below_both_limits_and_approach_the_large_sample_ones():
    for size, share in (15, 0), (30_000, 0.9):
        trial = mixed((size,) * 3, rate=0.4)
        sets = impute(trial, method="regression", variables="y", m=5)
        small, large = (run_on(trial, sets, outcome="y", df=df).of("test")[0].df for df in ("barnard_rubin", "rubin"))
        assert share * large < small < min(large, 3 * size - 3)


def test_bare_statistics():
    """The roots 1, 2 and 3 have variance 1, so r is 4/3."""
    pooled = pool_chi_square([1, 4, 9], df=1)
    assert (pooled.riv, pooled.statistic, pooled.df) == pytest.approx((4 / 3, 6 / 7, 49 / 8))
    assert pool_f([0.5, 2, 4.5], df_num=2) == pool_chi_square([1, 4, 9], df=2)
    assert pool_chi_square([5, 5, 5], df=2).p_value == pytest.approx(stats.chi2.sf(5, 2))


@pytest.mark.parametrize(("values", "df"), [([3], 1), ([3, -1], 1), ([3, np.nan], 1), ([3, 4], 0)])
def test_bad_statistics(values, df):
    with pytest.raises(InputError, match="statistics"):
        pool_chi_square(values, df=df)
