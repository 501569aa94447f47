import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize
from scipy.special import expit, log_expit, logit

from trialmi.stats.logistic import fit_logistic

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def simulate(b, n, *, seed=0, slope=1.0):
    rng = np.random.default_rng(seed)
    x = np.stack([np.ones((b, n)), rng.normal(size=(b, n)), rng.random((b, n)) < 0.3], axis=-1)
    return x, (rng.random((b, n)) < expit(x @ [-0.5, slope, 0.7])).astype(float)


def is_separated(x, y):
    """Konis's linear programme."""
    signed = x * (2 * y - 1)[:, None]
    return optimize.linprog(-signed.sum(axis=0), A_ub=-signed, b_ub=np.zeros(len(y)), bounds=(-1, 1)).fun < -1e-7


def test_weighted_fits_match_statsmodels():
    x, y = simulate(3, 120)
    weights = np.random.default_rng(1).choice([0, 0.4, 1, 3], size=y.shape)
    fit = fit_logistic(x, y, weights=weights)
    assert fit.converged.all()
    assert not fit.penalty.any()
    for i in range(3):
        oracle = sm.GLM(y[i], x[i], sm.families.Binomial(), freq_weights=weights[i]).fit(tol=1e-13)
        np.testing.assert_allclose(fit.coefficients[i], oracle.params, atol=1e-9)
        np.testing.assert_allclose(fit.covariance[i], oracle.cov_params(), atol=1e-7)
        assert fit.log_likelihood[i] == pytest.approx(oracle.llf)


def test_firth_maximises_the_penalised_likelihood_under_separation():
    x = simulate(1, 25)[0][0]
    y = (x[:, 1] > 0).astype(float)

    def loss(beta):
        eta = x @ beta
        return -log_expit((2 * y - 1) * eta).sum() - np.linalg.slogdet(x.T * expit(eta) * expit(-eta) @ x)[1] / 2

    oracle = optimize.minimize(loss, np.zeros(3), jac="3-point", tol=1e-9)
    fit = fit_logistic(x, y[None], firth=True)
    assert fit.converged[0]
    assert not fit.separated[0]
    np.testing.assert_allclose(fit.coefficients[0], oracle.x, atol=1e-6)
    assert fit.log_likelihood[0] + fit.penalty[0] == pytest.approx(-oracle.fun)


def test_firth_adds_a_half_to_each_cell_of_a_saturated_model():
    fit = fit_logistic(np.eye(2), np.array([[0, 0.3]]), weights=np.array([12.0, 10]), firth=True)
    np.testing.assert_allclose(fit.coefficients[0], logit([0.5 / 13, 3.5 / 11]), atol=1e-9)


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-8, 0), (1e8, 0), (1, 1e6)])
def test_separation_agrees_with_linear_programming_on_any_scale(scale, shift):
    x, y = simulate(80, 16, slope=2)
    x[:, 0, 2] = 1
    expected = np.array([is_separated(*pair) for pair in zip(x, y, strict=True)])
    assert 10 < expected.sum() < 70
    x[..., 1] = x[..., 1] * scale + shift
    fit = fit_logistic(x, y)
    np.testing.assert_array_equal(fit.separated, expected)
    np.testing.assert_array_equal(fit.converged, ~expected)
    assert np.isfinite(fit.covariance).all()
    assert fit_logistic(x, y, firth=True).converged.all()


def test_an_outlying_predictor_is_not_separation():
    x, y = simulate(1, 60)
    x[0, 0, 1], y[0, 0] = 1e6, 1
    fit = fit_logistic(x, y)
    assert fit.converged[0]
    np.testing.assert_allclose(fit.coefficients, fit_logistic(x[:, 1:], y[:, 1:]).coefficients, atol=1e-6)


@pytest.mark.parametrize("firth", [False, True])
def test_a_fit_depends_on_neither_its_companions_nor_its_start(firth):
    x, y = simulate(12, 30, slope=2)
    batch = fit_logistic(x[0], y, firth=firth)
    for i in range(12):
        alone = fit_logistic(x[0], y[i : i + 1], firth=firth)
        np.testing.assert_array_equal(alone.coefficients[0], batch.coefficients[i])
    far = fit_logistic(x[0], y, firth=firth, start=np.array([50.0, -300, 80]))
    np.testing.assert_array_equal(far.converged, batch.converged)
    np.testing.assert_allclose(far.coefficients[far.converged], batch.coefficients[far.converged], atol=1e-8)


@pytest.mark.parametrize("firth", [False, True])
def test_a_column_left_empty_by_the_weights_is_flagged(firth):
    x, y = simulate(1, 80)
    weights = 1 - x[0, :, 2]
    fit = fit_logistic(x, y, weights=weights, firth=firth)
    assert (fit.aliased[0], fit.converged[0], fit.separated[0]) == (True, False, False)
    reduced = fit_logistic(x[..., :2], y, weights=weights, firth=firth)
    np.testing.assert_allclose(fit.coefficients[:, :2], reduced.coefficients, atol=1e-8)
