from dataclasses import replace

import numpy as np
import pytest
from repeated_textbook import dropouts, simulate

from trialmi.stats.repeated import (
    CollinearError,
    EmptyVisitError,
    Events,
    NoEarlierMeanError,
    NotConvergedError,
    SingularCovarianceError,
    UnpairedVisitsError,
    bayes,
    conditional_mean,
    mmrm,
    reml,
)

FITS = {
    "mmrm": mmrm,
    "jackknife": lambda data, **options: conditional_mean(data, dropouts(data), **options),
    "bayes": lambda data, **options: bayes(data, dropouts(data), seed=1, sets=range(2), **options),
}


@pytest.fixture(params=FITS)
def fit(request):
    return FITS[request.param]


@pytest.fixture
def data():
    return simulate(60, dropout=0, gaps=0)


def failure(kind, fit, *arguments, **options):
    with pytest.raises(kind) as caught:
        fit(*arguments, **options)
    return caught.value


def test_a_visit_that_nobody_attended(fit, data):
    data.y[:, 1] = np.nan
    error = failure(EmptyVisitError, fit, data)
    assert (error.visits, error.arm) == ((1,), None)
    assert str(error) == "No value is observed at a visit (visits=(1,))"


def test_a_visit_that_one_arm_missed(fit, data):
    data.y[data.arm == 0, 2] = np.nan
    error = failure(EmptyVisitError, fit, data)
    assert (error.visits, error.arm) == ((2,), 0)


def test_visits_never_seen_together(fit, data):
    data.y[:30, 0] = data.y[30:, 2] = np.nan
    error = failure(UnpairedVisitsError, fit, data)
    assert (error.visits, error.arm) == ((0, 2), None)


def test_visits_never_seen_together_in_an_arm_with_its_own_covariance(fit, data):
    data.y[1:30:3, 0] = data.y[31::3, 2] = np.nan
    error = failure(UnpairedVisitsError, fit, data, by_arm=True)
    assert (error.visits, error.arm) == ((0, 2), 1)


def test_a_constant_covariate(fit, data):
    error = failure(CollinearError, fit, replace(data, covariates=np.full((60, 1), 0.1)))
    assert (error.columns, error.visits) == ((1,), ())


def test_a_covariate_that_repeats_the_baseline(fit, data):
    assert failure(CollinearError, fit, replace(data, covariates=2 * data.by_visit + 1)).columns == (0, 1)


def test_a_baseline_that_is_constant_at_one_visit(fit, data):
    data.by_visit[:30] = 7
    data.y[30:, 2] = np.nan
    error = failure(CollinearError, fit, data)
    assert (error.columns, error.visits) == ((0,), (2,))


def test_a_visit_without_variation(fit, data):
    data.y[:, 0] = 0
    assert failure(SingularCovarianceError, fit, data).visits == (0,)


def test_a_visit_that_copies_another(fit, data):
    data.y[:, 2] = data.y[:, 0] + 1
    assert failure(SingularCovarianceError, fit, data).visits == (0, 2)


def test_a_visit_with_no_more_values_than_coefficients(fit, data):
    data.y[4:, 2] = np.nan
    assert failure(SingularCovarianceError, fit, data).visits == (2,)


def test_one_value_cannot_give_an_arm_its_own_variance(fit, data):
    data.y[5::3, 1] = np.nan
    error = failure(SingularCovarianceError, fit, data, by_arm=True)
    assert (error.visits, error.arm) == ((1,), 2)


def test_a_fit_that_runs_out_of_iterations(fit, monkeypatch):
    monkeypatch.setattr(reml, "_ITERATIONS", 1)
    assert str(failure(NotConvergedError, fit, simulate())) == "The REML fit did not converge"


def test_the_jackknife_names_the_only_subject_of_an_arm_at_a_visit(data):
    data.y[4::3, 2] = np.nan
    error = failure(EmptyVisitError, FITS["jackknife"], data)
    assert (error.visits, error.arm, error.left_out) == ((2,), 1, 1)


def test_the_jackknife_names_the_only_subject_in_a_category(data):
    error = failure(CollinearError, FITS["jackknife"], replace(data, covariates=np.eye(60)[:, [17]]))
    assert (error.columns, error.left_out) == ((1,), 17)


def test_the_jackknife_names_the_subject_without_whom_the_covariance_is_singular(data):
    data.y[:, 2] = data.y[:, 0] + np.eye(60)[9]
    error = failure(SingularCovarianceError, FITS["jackknife"], data)
    assert (error.visits, error.left_out) == ((0, 2), 9)


def test_the_last_mean_needs_an_earlier_visit(data):
    data.y[[5, 8]] = np.nan
    assert failure(NoEarlierMeanError, conditional_mean, data, dropouts(data, "last_mean")).subjects == (5, 8)


def test_events_can_leave_a_visit_with_nothing_to_fit(data):
    events = Events(np.where(data.arm == 1, 2, 3), ["copy_reference"] * 60)
    error = failure(EmptyVisitError, conditional_mean, data, events)
    assert (error.visits, error.arm) == ((2,), 1)
