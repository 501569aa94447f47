"""What `model: emax` refuses, and how it says so."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from emax_trials import analyse, counted, plan_of, with_column

from trialmi import study
from trialmi.data.trial import Variable
from trialmi.errors import InputError

TRIAL = counted([4, 12, 20, 27, 30], missing=5)
Y, AGE = TRIAL.variables["y"].values, np.arange(200) % 37
AGED = with_column(TRIAL, "age", AGE)
NAMED = replace(TRIAL, arms=("placebo", "low", "mid", "high", "top"))


@pytest.mark.parametrize(
    ("trial", "keys", "message"),
    [
        (NAMED, {}, "the arms of 'dose' are not doses: 'placebo', 'low'"),
        (NAMED, {"dose": {"placebo": 0, "low": 1, "mid": 2, "high": 3}}, "arm 'top' has no dose"),
        (NAMED, {"dose": {"placbo": 0}}, "Did you mean 'placebo'?"),
        (replace(TRIAL, arms=("0", "-1", "1", "2", "3")), {}, "arm '-1' has a negative"),
        (replace(TRIAL, arms=("0", "0.0", "1", "2", "3")), {}, "arm '0.0' has the control's dose"),
        (counted([4, 12]), {}, "at least 3 different doses, but the trial has 2"),
        (counted([4, 12, 20]), {"hill": "estimate"}, "at least 4 different doses, but the trial has 3. Use 'hill: 1'"),
        (AGED, {"dose": "age"}, "'age' varies within arm '0'"),
        (with_column(TRIAL, "mg", TRIAL.arm + 0 * Y), {"dose": "mg"}, "'mg' is missing for subject 's35'"),
        (with_column(TRIAL, "mg", TRIAL.arm, NAMED.arms), {"dose": "mg"}, "a dose must be a number"),
        (AGED, {"outcome": "age"}, "a binary outcome has two"),
        (TRIAL, {"outcome": "z"}, "outcome: the data has no column 'z'"),
        (counted([0, 0, 0]), {}, "every observed value of 'y' is the same"),
        (counted([4, 0, 9], missing=[0, 40, 0]), {}, "arm '7.5' has no subject with 'y' observed"),
        (TRIAL, {"visit": "12"}, "'y' has no visits"),
        (replace(TRIAL, visits=("4", "12"), variables={"y": Variable("y", np.c_[Y, Y])}), {}, "Name one with 'visit'"),
        (with_column(TRIAL, "age", AGE + Y), {"missingness": "age"}, "'age' is missing for 25 subjects ('s35',"),
        (AGED, {"missingness": "agee:y"}, "Did you mean 'age'?"),
        (AGED, {"missingness": "age:age"}, "repeats a column"),
        (AGED, {"missingness": ["age:y", "y:age"]}, "'age:y' and 'y:age' are collinear"),
        (with_column(TRIAL, "g", TRIAL.arm, NAMED.arms), {"missingness": "g"}, "are collinear"),
        (with_column(TRIAL, "sex", 0 * AGE, ("F", "M")), {"missingness": "sex"}, "'sex' is the same for everyone"),
        (with_column(AGED, "sex", AGE % 2, ("F", "M")), {"missingness": "age:sex"}, "needs 'age' in the model too"),
        (TRIAL, {"select": "aic"}, "'select' chooses among the covariates of 'missingness'"),
        (TRIAL, {"missingness": [], "impute": {"method": "nonresponder"}}, "each account for the missing outcomes"),
        (TRIAL, {"bootstrap": 100, "impute": {"method": "regression"}}, "Rubin's rules give the intervals"),
        (AGED, {"impute": {"method": "arm_mean", "variables": ["age"]}}, "does not fill the missing values of 'y'"),
        (TRIAL, {"bootstrap": 1}, "this is the number of resamples"),
        (TRIAL, {"hill": "2"}, "Choose from 1 or 'estimate'"),
    ],
)
def test_faults_are_named_before_any_fitting(trial, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        study.check(plan_of(**keys), trial)


def test_independent_faults_are_listed_together():
    with pytest.raises(InputError) as caught:
        study.check(plan_of(outcome="z"), NAMED)
    assert len(caught.value.problems) == 2


def test_an_imputation_that_is_not_binary_is_refused():
    with pytest.raises(InputError, match="it must be binary"):
        analyse(TRIAL, impute={"method": "arm_mean"})


@pytest.mark.parametrize("keys", [{}, {"missingness": None}, {"missingness": "age", "dose": {"0": 0}, "hill": "1"}])
def test_the_resolved_plan_builds_the_same_analysis(keys):
    plan = plan_of(**keys)
    assert study.build(plan.resolved(), Path()).analyses == plan.analyses
    assert (plan.analyses["a"].missingness is None) == (not keys)
