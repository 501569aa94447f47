from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from repeated_textbook import completed, dropouts, simulate, subset, textbook
from scipy.linalg import block_diag

from trialmi.stats.repeated import STRATEGIES, Events, batches, conditional_mean, dropout_visit, jackknife, mmrm
from trialmi.stats.repeated.imputer import imputer
from trialmi.stats.repeated.reml import maximise


def assumed(strategy, event, own, reference, own_sigma, reference_sigma):
    """One subject's mean and covariance, as in Carpenter, Roger and Kenward (2013), section 4."""
    if strategy == "mar" or event == len(own):
        return own, own_sigma
    if strategy == "last_mean":
        return np.r_[own[:event], [own[event - 1]] * (len(own) - event)], own_sigma
    if strategy == "copy_reference" or event == 0:
        return reference, reference_sigma
    kept = own[event - 1] - reference[event - 1] if strategy == "copy_increments" else 0
    a11, r11, r21 = own_sigma[:event, :event], reference_sigma[:event, :event], reference_sigma[event:, :event]
    inverse = np.linalg.inv(r11)
    s21 = r21 @ inverse @ a11
    s22 = reference_sigma[event:, event:] - r21 @ inverse @ (r11 - a11) @ inverse @ r21.T
    return np.r_[own[:event], reference[event:] + kept], np.block([[a11, s21.T], [s21, s22]])


def conditional(y, mean, sigma):
    gap = np.isnan(y)
    slopes = sigma[np.ix_(gap, ~gap)] @ np.linalg.inv(sigma[np.ix_(~gap, ~gap)])
    return mean[gap] + slopes @ (y - mean)[~gap], sigma[np.ix_(gap, gap)] - slopes @ sigma[np.ix_(~gap, gap)]


def subject_by_subject(data, events, fit):
    """Each subject's conditional mean and covariance."""
    own, reference = fit.means(data), fit.means(data, events.reference)
    sigma = np.broadcast_to(fit.sigma, (data.arms, *fit.sigma.shape[1:]))
    for i, y in enumerate(data.y):
        normals = own[i], reference[i], sigma[data.arm[i]], sigma[events.reference]
        yield conditional(y, *assumed(events.strategy[i], events.visit[i], *normals))


def single_fit(data, events, *, by_arm):
    """The conditional means and SDs from one fit that starts afresh."""
    task = imputer(data, events, by_arm=by_arm)
    at = maximise(task.model.patterns).at
    return task.moments(at.beta[None], at.sigma[None])


@pytest.fixture(scope="module", params=[False, True], ids=["shared", "by arm"])
def monotone(request):
    data = simulate(54, gaps=0, seed=3)
    return data, request.param, textbook(data, by_arm=request.param)


def test_the_event_is_the_start_of_the_final_run_of_missing_values():
    y = np.array([[1, 1, 1], [1, np.nan, 1], [np.nan, 1, np.nan], [1, np.nan, np.nan], [np.nan] * 3])
    assert dropout_visit(y).tolist() == [3, 3, 2, 1, 0]


@pytest.mark.parametrize("reference", [0, 2])
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_each_strategy_gives_the_published_distribution(monotone, strategy, reference):
    data, by_arm, fit = monotone
    events = dropouts(data, strategy, reference)
    means, covariances = zip(*subject_by_subject(data, events, fit), strict=True)
    task = imputer(data, events, by_arm=by_arm)
    at = maximise(task.model.patterns).at
    noise = np.vstack([np.zeros(task.gaps), np.eye(task.gaps)])
    filled = task.draw(*(np.repeat(part[None], len(noise), axis=0) for part in (at.beta, at.sigma)), noise)
    root = filled[1:] - filled[0]
    assert_allclose(filled[0], np.concatenate(means), atol=1e-7)
    assert_allclose(root.T @ root, block_diag(*covariances), atol=1e-6)
    mean, sd = task.moments(at.beta[None], at.sigma[None])
    assert_allclose([mean[0], sd[0] ** 2], [filled[0], np.diag(block_diag(*covariances))], atol=1e-6)


@pytest.mark.parametrize("by_arm", [False, True])
def test_values_after_a_non_mar_event_leave_the_fit_but_inform_the_subjects_gaps(by_arm):
    data = simulate(66, gaps=0, dropout=0.2, seed=4)
    visit, strategy = dropout_visit(data.y), np.resize(list(STRATEGIES), 66)
    returned = np.flatnonzero(visit == 3)[:10]
    visit[returned], data.y[returned, 1] = 1, np.nan
    seen = data.y.copy()
    seen[returned[strategy[returned] != "mar"], 1:] = np.nan
    assert set(strategy[returned]) == set(STRATEGIES)
    events = Events(visit, strategy)
    means, _ = zip(*subject_by_subject(data, events, textbook(replace(data, y=seen), by_arm=by_arm)), strict=True)
    assert_allclose(conditional_mean(data, events, by_arm=by_arm).mean[0], np.concatenate(means), atol=1e-7)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_gaps_before_the_event_are_missing_at_random(strategy):
    data = simulate(75, 4, gaps=0.15)
    data = subset(data, dropout_visit(data.y) > 0)
    earlier = (np.arange(4) < dropout_visit(data.y)[:, None])[np.isnan(data.y)]
    filled, mar = (single_fit(data, dropouts(data, each), by_arm=True)[0][0] for each in (strategy, "mar"))
    assert earlier.any()
    assert_allclose(filled[earlier], mar[earlier], atol=1e-10)


@pytest.mark.parametrize("strategy", ["jump_to_reference", "copy_reference", "copy_increments"])
def test_a_subject_with_no_follow_up_gets_the_references_means(strategy):
    data = simulate()
    data.y[1] = np.nan
    sets = completed(data, conditional_mean(data, dropouts(data, strategy)).mean)
    assert_allclose(sets[0, 1], textbook(data).means(data, 0)[1], atol=1e-7)
    assert_allclose(sets[2], sets[0], atol=1e-7)


@pytest.mark.parametrize(
    ("data", "by_arm"),
    [(simulate(24, seed=5), False), (simulate(30, 2, 2), True), (simulate(15, 1, gaps=0.2), False)],
)
def test_the_jackknife_equals_a_new_fit_without_each_subject(data, by_arm):
    moments = conditional_mean(data, dropouts(data, "jump_to_reference"), by_arm=by_arm)
    owner = np.nonzero(np.isnan(data.y))[0]
    for left_out in range(len(data.y)):
        rest, cells = subset(data, np.arange(len(data.y)) != left_out), ([[left_out + 1]], owner != left_out)
        refit = single_fit(rest, dropouts(rest, "jump_to_reference"), by_arm=by_arm)
        assert_allclose([moments.mean[cells], moments.sd[cells]], refit, 0, 1e-5)


def test_the_jackknife_is_the_same_in_small_chunks_and_by_its_safeguarded_method(monkeypatch):
    data, calls = simulate(30, 2), []
    whole = conditional_mean(data, dropouts(data)).mean
    monkeypatch.setattr(batches, "_CELLS", 4000)
    monkeypatch.setattr(jackknife, "_ITERATIONS", 1)
    parts = conditional_mean(data, dropouts(data), progress=lambda *call: calls.append(call)).mean
    assert_allclose(parts, whole, 0, 1e-5)
    assert len(calls) > 1
    assert calls[-1] == (30, 30)


def test_complete_data_has_nothing_to_fill():
    data = simulate(dropout=0, gaps=0)
    assert conditional_mean(data, dropouts(data, "last_mean")).mean.shape == (46, 0)


@settings(max_examples=5, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(2, 5))
def test_ancova_of_conditional_means_under_mar_is_the_mmrm_estimate(seed, visits, arms):
    data = simulate(20 * arms, visits, arms, seed=seed, covariates=0)
    x = np.column_stack([np.ones(len(data.y)), np.eye(arms)[data.arm][:, 1:], data.by_visit])
    beta = np.linalg.lstsq(x, completed(data, conditional_mean(data, dropouts(data)).mean)[0])[0]
    assert_allclose(beta.T, mmrm(data).coefficients.estimate, atol=1e-8)
