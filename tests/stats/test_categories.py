import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit, logit
from statsmodels.discrete.discrete_model import MNLogit
from statsmodels.miscmodels.ordinal_model import OrderedModel

from trialmi.stats import categories
from trialmi.stats.categories import CategoryFitError, draw_logits
from trialmi.stats.streams import Streams

MODELS = pytest.mark.parametrize(("levels", "ordered"), [(2, False), (4, False), (4, True)])


def study(n, levels, p=3):
    rng = np.random.default_rng(1)
    x = np.column_stack([np.ones(n), rng.normal(size=(n, p - 1))])
    return x, np.digitize(0.7 * x[:, 1:].sum(axis=1) + rng.logistic(size=n), np.linspace(-1, 1, levels - 1))


def draw(x, y, x_missing, *, ordered, m=1, **options):
    streams = Streams(1, range(m))
    return draw_logits(x[None], y, x_missing[None], levels=y.max() + 1, ordered=ordered, streams=streams, **options)


def reference_fit(x, y, ordered):
    """statsmodels' likelihood with weighted pseudo-observations, and the draw's estimate in its parameters."""
    p, levels = x.shape[1], y.max() + 1
    steps = np.diag(x.std(axis=0))[1:]
    pseudo = np.vstack([x.mean(axis=0) + steps, x.mean(axis=0) - steps] * levels)
    design, outcome = np.vstack([x, pseudo]), np.r_[y, np.repeat(np.arange(levels), 2 * (p - 1))]
    weight = np.r_[np.ones(len(y)), np.full(len(pseudo), p / len(pseudo))]
    ours = draw(x, y, x, ordered=ordered).estimate[0]
    if ordered:
        model = OrderedModel(outcome, design[:, 1:], distr="logit")
        ours = np.r_[ours[levels - 1 :], ours[0], np.log(np.diff(ours[: levels - 1]))]
    else:
        model = MNLogit(outcome, design)

    def deviance(parameters):
        return -2 * weight @ model.loglikeobs(parameters).reshape(len(weight), -1).sum(axis=1)

    return ours, minimize(deviance, np.zeros(len(ours)), jac="3-point", tol=1e-7).x


@MODELS
def test_estimate_maximises_the_augmented_likelihood_of_statsmodels(levels, ordered):
    ours, theirs = reference_fit(*study(80, levels), ordered)
    np.testing.assert_allclose(ours, theirs, atol=1e-6)


@MODELS
def test_draws_have_the_mean_and_variance_that_the_fit_of_statsmodels_implies(levels, ordered):
    m, missing, point = 3000, 400, np.array([1.0, 1.0, -1.0])
    x, y = study(400, levels)
    model = OrderedModel(y, x[:, 1:], distr="logit") if ordered else MNLogit(y, x)
    fit = model.fit(method="newton", disp=False)
    centre = fit.params.ravel(order="F")
    posterior = np.random.default_rng(2).multivariate_normal(centre, fit.cov_params(), size=m)
    at = point[None, 1:] if ordered else point[None]
    chance = np.array([model.predict(row.reshape(fit.params.shape, order="F"), at)[0] for row in posterior])
    variance = chance.var(axis=0) + (chance * (1 - chance)).mean(axis=0) / missing

    values = draw(x, y, np.tile(point, (missing, 1)), ordered=ordered, m=m).values
    shares = (values[..., None] == np.arange(levels)).mean(axis=1)
    np.testing.assert_allclose(shares.mean(axis=0), chance.mean(axis=0), atol=0.005)
    np.testing.assert_allclose(shares.var(axis=0), variance, rtol=4 * np.sqrt(4 / m))


def test_margin_decides_a_binary_value_and_shifts_its_log_odds():
    x, y = study(20_000, 2, p=1)
    result = draw(x, y, x, ordered=True, m=20)
    np.testing.assert_array_equal(result.values, result.margin > 0)
    assert (result.margin - 1 > 0).mean() == pytest.approx(expit(logit(y.mean()) - 1), abs=0.004)


@MODELS
def test_perfect_prediction_is_carried_into_the_draws(levels, ordered):
    y = np.repeat(np.arange(levels), 100)
    x = np.column_stack([np.ones(len(y)), (y - y.mean()) / y.std()])
    assert (draw(x, y, x, ordered=ordered, m=50).values == y).mean() > 0.9


@MODELS
def test_a_level_absent_from_an_arm_is_rarely_drawn_there(levels, ordered):
    x = np.column_stack([np.ones(240), np.repeat([-1.0, 1.0], 120)])
    y = np.r_[np.arange(120) % levels, np.arange(120) % (levels - 1)]
    share = (draw(x, y, x[120:], ordered=ordered, m=200).values == levels - 1).mean()
    assert 0 < share < (0.12 if ordered else 0.02)  # proportional odds shares one slope among the levels


@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize("rare", [0, 1, 2])
def test_a_level_seen_once_stays_rare_and_leaves_the_others_balanced(rare, ordered):
    x, _ = study(1001, 3, p=2)
    common = np.delete(np.arange(3), rare)
    values = draw(x, np.r_[rare, np.tile(common, 500)], x, ordered=ordered, m=500).values
    assert 0 < (values == rare).mean() < 0.01
    assert (values == common[0]).mean() == pytest.approx((values == common[1]).mean(), abs=0.01)


def test_thresholds_stay_in_order_and_follow_small_errors():
    thresholds = np.array([[-30.0, -1.0, -0.99, 2.0]])
    error = np.random.default_rng(1).normal(size=(1000, 4))
    assert (np.diff(categories._perturb_thresholds(thresholds, error)) >= 0).all()
    moved = categories._perturb_thresholds(thresholds, 1e-7 * error)
    np.testing.assert_allclose((moved - thresholds) / 1e-7, error, atol=1e-3)


@MODELS
def test_a_set_does_not_depend_on_its_batch(levels, ordered, monkeypatch):
    x, y = study(100, levels)
    sets = np.stack([x] * 5)
    sets[..., 2] += np.arange(5)[:, None] * (y - y.mean())  # later sets need more iterations

    def run(first, last):
        block, streams = sets[first:last], Streams(1, range(first, last))
        return draw_logits(block, y, block[:, :30], levels=levels, ordered=ordered, streams=streams)

    together, alone = run(0, 5), [run(i, i + 1) for i in range(5)]
    monkeypatch.setattr(categories, "_BLOCK_CELLS", 1600)
    for other in alone, [run(0, 5)]:
        np.testing.assert_array_equal(together.estimate, np.vstack([one.estimate for one in other]))
        np.testing.assert_array_equal(together.values, np.vstack([one.values for one in other]))


@MODELS
def test_a_shared_design_and_a_distant_start_change_nothing(levels, ordered):
    x, y = study(100, levels)
    shared = draw(x, y, x, ordered=ordered, m=3)
    distant = draw(x, y, x, ordered=ordered, m=3, start=shared.estimate * np.array([[1], [10], [300]]))
    assert len(shared.estimate) == 1
    np.testing.assert_allclose(distant.estimate, shared.estimate.repeat(3, axis=0), atol=1e-7)
    np.testing.assert_array_equal(distant.values, shared.values)


@MODELS
def test_an_intercept_alone_and_nothing_to_fill(levels, ordered):
    x, y = study(100, levels, p=1)
    assert draw(x, y, x[:0], ordered=ordered, m=2).values.shape == (2, 0)


def test_an_absent_level_is_refused():
    with pytest.raises(ValueError, match="each of 3 levels"):
        draw(np.ones((2, 1)), np.array([0, 2]), np.ones((1, 1)), ordered=False)


def test_non_convergence_names_a_remedy(monkeypatch):
    monkeypatch.setattr(categories, "_EVALUATIONS", 1)
    x, y = study(50, 3)
    with pytest.raises(CategoryFitError, match="Merge rare levels"):
        draw(x, y, x, ordered=False)
