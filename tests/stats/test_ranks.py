"""The statistics and the table of cells. The permutation p-values have their own tests."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats
from statsmodels.multivariate.manova import MANOVA
from statsmodels.stats.multitest import multipletests

from trialmi.errors import InputError
from trialmi.stats.ranks import (
    LeftOut,
    Reason,
    cell_table,
    extended_test,
    hochberg,
    outcome_tests,
    standard_test,
    wilks_test,
)

FEW = {"permutations": 99, "seed": 1}


def study(n=90, p=3, arms=3, missing=0.0):
    rng = np.random.default_rng(1)
    arm = np.arange(n) % arms
    y = rng.normal(size=(n, p)) + rng.normal(size=(n, 1)) + 0.2 * arm[:, None]
    return np.where(rng.random(y.shape) < missing, np.nan, y), arm


def papers_statistic(y, arm):
    ranks = stats.rankdata(y, axis=0) - (len(y) + 1) / 2
    inverse = np.linalg.inv(ranks.T @ ranks / (len(y) - 1))
    return sum((arm == a).sum() * (u := ranks[arm == a].mean(axis=0)) @ inverse @ u for a in np.unique(arm))


@pytest.mark.parametrize("coarsen", [np.asarray, np.sign])
def test_one_outcome_gives_scipys_kruskal_wallis(coarsen):
    y, arm = study(p=1, missing=0.2)
    y = coarsen(y)
    expected = stats.kruskal(*(y[arm == a, 0] for a in range(3)), nan_policy="omit")
    extended = extended_test(y, arm, **FEW)
    for test in extended.weighted, extended.unweighted, standard_test(y, arm, **FEW), *outcome_tests(y, arm):
        assert (test.statistic, test.p_value) == pytest.approx(tuple(expected), rel=1e-10)
        assert (test.n, test.df) == (np.isfinite(y).sum(), 2)


def test_complete_data_gives_the_standard_test():
    y, arm = study()
    extended, standard = extended_test(y, arm, **FEW), standard_test(y, arm, **FEW)
    assert extended.weighted == extended.unweighted == standard
    assert standard.statistic == pytest.approx(papers_statistic(y, arm))


def test_cells_are_ranked_apart_and_averaged_under_heavy_ties():
    y, arm = study(n=240, p=2, missing=0.3)
    y, stratum = np.sign(y), np.where(np.arange(240) < 100, 7, 3)
    result = extended_test(y, arm, stratum, **FEW)
    used = [cell for cell in result.cells if cell.used]
    assert len(used) == 6
    for cell in used:
        rows = (stratum == cell.stratum) & (np.isfinite(y) == cell.observed).all(axis=1)
        assert cell.statistic == pytest.approx(papers_statistic(y[rows][:, cell.observed], arm[rows]))
        assert cell.arm_sizes == tuple(np.bincount(arm[rows]))
    statistics = [cell.statistic for cell in used]
    assert result.unweighted.statistic == pytest.approx(np.mean(statistics))
    assert result.weighted.statistic == pytest.approx(np.average(statistics, weights=[cell.size for cell in used]))
    assert result.unweighted.p_value == pytest.approx(stats.chi2.sf(sum(statistics), 16))


def test_the_patterns_of_the_papers_table_6_leave_46_subjects():
    table = {"OOOO": 32, "OMOO": 9, "MMOO": 2, "OOOM": 1, "MOOM": 1, "MMOM": 3, "OMMM": 2, "MMMM": 37}
    y, arm = study(n=87, p=4, arms=2)
    y[np.repeat([list(pattern) for pattern in table], list(table.values()), axis=0) == "M"] = np.nan
    result = extended_test(y, arm, **FEW)
    assert (result.weighted.n, standard_test(y, arm, **FEW).n, wilks_test(y, arm, **FEW).n) == (46, 32, 32)
    assert [cell.size for cell in result.cells if cell.used] == [32, 9, 2, 3]
    reasons = [cell.left_out.reason for cell in result.cells if not cell.used]
    assert reasons == [Reason.TOO_SMALL] * 3 + [Reason.NOTHING_OBSERVED]


def test_constant_and_dependent_outcomes_leave_their_pattern_out():
    y, arm = study(n=30)
    y[:10, 0], y[:10, 2] = np.nan, 4.0
    y[10:20, 1], y[10:20, 2] = np.nan, -np.exp(y[10:20, 0])
    cells = cell_table(y, arm)
    assert [cell.left_out for cell in cells] == [None, LeftOut(Reason.SINGULAR, 10), LeftOut(Reason.CONSTANT, 10, (2,))]
    assert [(cell.size_weight, cell.equal_weight) for cell in cells] == [(1, 1), (0, 0), (0, 0)]


def test_patterns_with_one_arm_count_but_carry_no_evidence_and_leave_no_complete_case():
    y, arm = study(p=2, arms=2)
    y[arm == 0, 0] = y[arm == 1, 1] = np.nan
    result = extended_test(y, arm, **FEW)
    assert [(cell.used, cell.df, cell.statistic) for cell in result.cells] == [(True, 0, 0)] * 2
    test = result.weighted
    assert (test.n, test.statistic, test.df, test.p_value, test.permutation.p_value) == (90, 0, 0, 1, 1)
    assert standard_test(y, arm, **FEW) == wilks_test(y, arm, **FEW) == LeftOut(Reason.NOTHING_OBSERVED, 0)
    assert outcome_tests(y, arm) == (LeftOut(Reason.ONE_ARM, 45),) * 2


def test_no_usable_pattern_is_an_error():
    with pytest.raises(InputError, match="fewer outcomes or strata"):
        extended_test(*study(n=3), **FEW)


@pytest.mark.parametrize("test", [standard_test, wilks_test])
def test_complete_case_tests_count_the_arms_present_and_say_why_they_are_absent(test):
    y, arm = study()
    assert test(y[:3], arm[:3], **FEW) == LeftOut(Reason.TOO_SMALL, 3)
    assert test(y[:, [0, 0]], arm, **FEW) == LeftOut(Reason.SINGULAR, 90)
    assert test(y * [1, 0, 1], arm, **FEW) == LeftOut(Reason.CONSTANT, 90, (1,))
    y[arm == 1, 0] = np.nan
    assert test(y, arm, **FEW).p_value == pytest.approx(test(y[arm != 1], arm[arm != 1] // 2, **FEW).p_value)
    y[arm == 0, 1] = np.nan
    assert test(y, arm, **FEW) == LeftOut(Reason.ONE_ARM, 30)


@pytest.mark.parametrize(("p", "arms"), [(2, 2), (4, 2), (2, 3), (3, 4), (2, 5)])
def test_wilks_agrees_with_statsmodels_in_any_units(p, arms):
    y, arm = study(n=61, p=p, arms=arms)
    contrast = np.diff(np.eye(arms), axis=0)
    table = MANOVA(y, np.eye(arms)[arm]).mv_test([("arm", contrast)]).results["arm"]["stat"]
    test = wilks_test(y * np.geomspace(1e-200, 1e200, p), arm, **FEW)
    ours = [test.wilks_lambda, test.df_num, test.df, test.statistic, test.p_value]
    assert ours == pytest.approx(list(table.loc["Wilks' lambda"]), rel=1e-9)
    if arms <= 3:
        assert test.f_squared == pytest.approx(test.wilks_lambda ** (-1 / (arms - 1)) - 1)


@pytest.mark.parametrize("arms", [2, 3, 4])
def test_wilks_on_one_outcome_is_the_analysis_of_variance(arms):
    y, arm = study(p=1, arms=arms)
    test = wilks_test(y, arm, **FEW)
    assert (test.statistic, test.p_value) == pytest.approx(tuple(stats.f_oneway(*(y[arm == a, 0] for a in set(arm)))))


def test_wilks_needs_variation_within_arms():
    y, arm = study()
    assert wilks_test(y[:5], arm[:5], **FEW) == LeftOut(Reason.TOO_SMALL, 5)
    y[:, 0] = arm
    assert wilks_test(y, arm, **FEW) == LeftOut(Reason.SINGULAR_WITHIN, 90)


def test_only_testable_outcomes_enter_hochbergs_adjustment():
    y, arm = study(p=5, missing=0.2)
    y[:, 1], y[:, 3] = 2.0, np.nan
    tests = outcome_tests(y, arm)
    assert tests[1::2] == (LeftOut(Reason.CONSTANT, 90, (1,)), LeftOut(Reason.NOTHING_OBSERVED, 0))
    expected = multipletests([test.p_value for test in tests[::2]], method="simes-hochberg")[1]
    assert [test.p_adjusted for test in tests[::2]] == pytest.approx(expected)


def test_hochberg_reproduces_the_papers_table_5():
    assert hochberg(np.array([0.028, 0.014, 0.069, 0.66])) == pytest.approx([0.084, 0.056, 0.138, 0.66])


@st.composite
def awkward_studies(draw):
    n, p = draw(st.integers(1, 24)), draw(st.integers(1, 3))
    y = draw(arrays(float, (n, p), elements=st.sampled_from([0, 1, 2, 3, np.nan]), fill=st.nothing()))
    arm, stratum = (draw(arrays(np.intp, n, elements=st.integers(0, top), fill=st.nothing())) for top in (2, 1))
    return y, arm, stratum, np.array(draw(st.permutations(range(n))))


def rank_tests(y, arm, stratum):
    tests = [standard_test(y, arm, stratum, **FEW)]
    if any(cell.used for cell in cell_table(y, arm, stratum)):
        extended = extended_test(y, arm, stratum, **FEW)
        tests += [extended.weighted, extended.unweighted]
    return tests


@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(awkward_studies())
def test_results_are_valid_and_ignore_row_order_and_monotone_transformations(drawn):
    y, arm, stratum, order = drawn
    tests = rank_tests(y, arm, stratum)
    assert rank_tests(np.exp(y[order]), arm[order], stratum[order]) == tests
    assert outcome_tests(np.exp(y), arm) == outcome_tests(y, arm)
    assert sum(cell.size for cell in cell_table(y, arm, stratum)) == len(y)
    for test, mirrored in zip(tests, rank_tests(-y, arm, stratum), strict=True):
        assert test == mirrored if isinstance(test, LeftOut) else test.statistic == pytest.approx(mirrored.statistic)
    for test in *tests, wilks_test(y, arm, stratum, **FEW):
        if not isinstance(test, LeftOut):
            assert test.statistic >= 0
            assert 0 < test.p_value <= 1
            assert 0 < test.permutation.p_value <= 1
