"""The sampler against posteriors that are known exactly. Bounds are in Monte Carlo standard errors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from repeated_textbook import completed, design, dropouts, simulate

from trialmi.stats.repeated import batches, bayes, mmrm

SETS = 3000


def assert_mean(draws, exact):
    error = draws.std(axis=0) / np.sqrt(len(draws))
    assert (np.abs(draws.mean(axis=0) - exact) <= 4 * error).all()


def assert_moments(draws, mean, variance):
    assert_mean(draws, mean)
    assert_mean((draws - mean) ** 2, variance)


def regression(x, y, prior):
    """The posterior of y's last column on x and its earlier columns: mean, unscaled covariance and E(σ²)."""
    z = np.column_stack([x, y])[~np.isnan(y[:, -1])]
    squares = z.T @ z
    squares[x.shape[1] :, x.shape[1] :] += prior
    inverse = np.linalg.inv(squares[:-1, :-1])
    slopes = inverse @ squares[:-1, -1]
    return slopes, inverse, (squares[-1, -1] - slopes @ squares[:-1, -1]) / (len(z) + 1 - len(slopes) - 2)


def predictive(x, y, sigma):
    """The exact mean and variance `(n, v)` of monotone data, visit by visit; the regressions are independent."""
    fits = [regression(x, y[:, : j + 1], sigma[: j + 1, : j + 1]) for j in range(y.shape[1])]
    means, variances = y.copy(), np.zeros_like(y)
    for i, mean in enumerate(x):
        second = np.outer(mean, mean)
        for j, (slopes, inverse, variance) in enumerate(fits):
            if np.isnan(y[i, j]):
                means[i, j], cross = mean @ slopes, second @ slopes
                square = variance * (1 + np.vdot(inverse, second)) + slopes @ cross
                variances[i, j] = square - means[i, j] ** 2
            else:
                cross, square = mean * y[i, j], y[i, j] ** 2
            mean, second = np.r_[mean, means[i, j]], np.block([[second, cross[:, None]], [cross, square]])
    return means, variances


def test_monotone_data_with_a_shared_covariance():
    data = simulate(27, gaps=0, covariates=0)
    data.y[0] = np.nan
    gap, x = np.isnan(data.y), np.column_stack([np.eye(3)[data.arm], data.by_visit])
    mean, variance = predictive(x, data.y, mmrm(data).sigma[0])
    assert_moments(bayes(data, dropouts(data), seed=1, sets=range(SETS), iterations=2).filled, mean[gap], variance[gap])


def test_monotone_data_with_a_covariance_for_each_arm():
    data = simulate(36, arms=2, gaps=0, by_visit=0, covariates=0)
    sets = completed(data, bayes(data, dropouts(data), seed=2, sets=range(SETS), by_arm=True, iterations=2).filled)
    for arm, sigma in enumerate(mmrm(data, by_arm=True).sigma):
        y = data.y[data.arm == arm]
        mean, variance = predictive(np.ones((len(y), 1)), y, sigma)
        assert_moments(sets[:, data.arm == arm][:, np.isnan(y)], mean[np.isnan(y)], variance[np.isnan(y)])


def integrated(data, prior):
    """Moments of the gaps of two visits, by summing over a grid of Σ with β integrated out."""
    sd = np.sqrt(prior[1, 1] - prior[1, 0] ** 2 / prior[0, 0])
    steps = np.linspace(-1, 1, 21)
    first, slope, second = (axis.ravel() for axis in np.meshgrid(steps, steps, steps))
    first, second = prior[0, 0] * np.exp(2.5 * first), sd**2 * np.exp(2.5 * second)
    slope = prior[1, 0] / prior[0, 0] + 2 * sd / np.sqrt(prior[0, 0]) * slope
    sigma = np.array([[first, slope * first], [slope * first, second + slope**2 * first]]).transpose(2, 0, 1)
    deviance = np.linalg.slogdet(sigma)[1] + (np.linalg.inv(sigma) * prior).sum(axis=(1, 2))
    normal, vector, gaps = 0, 0, []
    for x, y in zip(design(data), data.y, strict=True):
        seen = ~np.isnan(y)
        weight = np.linalg.inv(sigma[:, seen][:, :, seen])
        deviance += y[seen] @ weight @ y[seen] - np.linalg.slogdet(weight)[1]
        normal, vector = normal + x[seen].T @ weight @ x[seen], vector + y[seen] @ weight @ x[seen]
        for visit in np.flatnonzero(~seen):
            slopes = np.matvec(weight, sigma[:, visit, seen])
            residual = sigma[:, visit, visit] - np.vecdot(slopes, sigma[:, visit, seen])
            gaps.append((slopes @ y[seen], x[visit] - slopes @ x[seen], residual))
    phi = np.linalg.inv(normal)
    beta = np.matvec(phi, vector)
    deviance += np.linalg.slogdet(normal)[1] - np.vecdot(beta, vector)
    weights = np.exp((deviance.min() - deviance) / 2)
    means = np.array([known + np.vecdot(row, beta) for known, row, _ in gaps])
    variances = np.array([residual + np.vecdot(row, np.matvec(phi, row)) for _, row, residual in gaps])
    mean = np.average(means, axis=1, weights=weights)
    return mean, np.average(variances + (means - mean[:, None]) ** 2, axis=1, weights=weights)


def test_intermittent_gaps_and_a_common_covariate():
    data = simulate(30, 2, 2, dropout=0, gaps=0)
    data.y[:7, 0] = data.y[7:13, 1] = np.nan
    draws = bayes(data, dropouts(data), seed=3, sets=range(SETS), iterations=8)
    assert_moments(draws.filled, *integrated(data, mmrm(data).sigma[0]))


@pytest.mark.parametrize("by_arm", [False, True])
def test_a_set_depends_only_on_the_seed_and_its_number(by_arm, monkeypatch):
    data = simulate(60, 4, 2)

    def draw(sets, seed=7):
        return bayes(data, dropouts(data, "copy_reference"), seed=seed, sets=sets, by_arm=by_arm)

    many = draw(range(9))
    for sets in (range(1), range(3, 8)):
        assert_array_equal(draw(sets).filled, many.filled[sets])
    assert (draw(range(9), seed=8).filled != many.filled).all()
    monkeypatch.setattr(batches, "_CELLS", 6000)
    assert_array_equal(draw(range(9)).filled, many.filled)


def test_strategies_share_their_draws_so_the_reference_arm_is_as_under_mar():
    data = simulate()
    mar, jump = (bayes(data, dropouts(data, each), seed=1, sets=range(5)) for each in ("mar", "jump_to_reference"))
    mar, jump = completed(data, mar.filled), completed(data, jump.filled)
    assert_allclose(jump[:, data.arm == 0], mar[:, data.arm == 0], atol=1e-10)
    assert (jump - mar)[:, data.arm == 2, -1].mean() > 0


def test_traces_follow_the_means_of_many_visits():
    data = simulate(120, 10, 4, gaps=0.02, covariates=0)
    traces, fit = bayes(data, dropouts(data), seed=1, sets=range(20)).traces, mmrm(data)
    assert traces.shape == (20, 20, 20)
    everyone = [1, 0.25, 0.25, 0.25, data.by_visit.mean()]  # those with no follow-up count too
    assert_mean(traces[:, 10:, :10].mean(axis=1), fit.coefficients.estimate @ everyone)


def test_a_large_trial_with_runs_of_intermittent_gaps_centres_on_the_reml_fit():
    data = simulate(3000, 4, 2, gaps=0.3, covariates=0)
    last, fit = bayes(data, dropouts(data), seed=1, sets=range(20)).traces[:, -1], mmrm(data)
    assert_mean(last[:, 4:], np.sqrt(np.diag(fit.sigma[0])))


def test_chains_run_longer_when_many_gaps_are_intermittent():
    data = simulate(200, 2, 2, dropout=0, gaps=0)
    data.y[30:, 0] = np.nan
    assert bayes(data, dropouts(data), seed=1, sets=range(2)).traces.shape[1] > 40
