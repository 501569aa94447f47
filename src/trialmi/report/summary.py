"""The primary result in words."""

from collections.abc import Sequence
from math import isnan

from trialmi.analyse.estimates import Row
from trialmi.figures import compared, rounding, wording
from trialmi.pool.results import Results
from trialmi.report.parts import names
from trialmi.study import Findings

_LISTED = 4
ADJUSTMENTS = {
    "dunnett": "Dunnett's adjustment",
    "step_down": "Dunnett's step-down adjustment",
    "holm": "Holm's adjustment",
    "bonferroni": "Bonferroni's adjustment",
}


def primary_sentences(findings: Findings) -> list[str]:
    """The result of each primary analysis, in one sentence or a few."""
    return [
        text for name in compared.primary_names(findings.plan.analyses) for text in result_sentences(findings, name)
    ]


def result_sentences(findings: Findings, name: str) -> list[str]:
    model, results, trial = findings.plan.analyses[name], findings.results[name], findings.trial
    shift = ", before any shift" if compared.delta_of(model) else ""
    opening = f"In the {'primary' if model.role == 'primary' else 'first'} analysis ({name}{shift})"
    if not (rows := results.headline()):
        return [f"{opening}, nothing could be estimated."]
    kind, outcome = wording.quantity_of(rows[0]), compared.outcome_text(trial, model) + wording.at_visit(rows[0].visit)
    if all(isnan(row.estimate) for row in rows) and kind.term == "Test":
        return [f"{opening}, {_test_clause(results, row, outcome)}." for row in rows]

    control = wording.arm_name(trial, trial.arms[0])
    measure = f"{kind.name.lower()} of {outcome}" if kind.term == "Arm" else kind.name.lower()
    measure = {"difference": f"difference in mean {outcome}", "odds_ratio": f"odds ratio for {outcome}"}.get(
        results.lead, measure.replace(" of ", " for ", 1)
    )
    verdicts, decimals = [results.significant(row) for row in rows], wording.row_decimals(rows)

    def figures(chosen: Sequence[Row]) -> str:
        clauses = [f"{wording.term_name(trial, row)}, {_numbers(results, rows, row, decimals)}" for row in chosen]
        more = f"; and {len(clauses) - _LISTED} more" * (len(clauses) > _LISTED)
        return "; ".join(clauses[:_LISTED]) + more

    if len(rows) == 1:
        term = wording.term_name(trial, rows[0])
        pair = f", {term} against {control}," if kind.versus else f" of {term}"
        verdict = f", which is {'not ' * (not verdicts[0])}statistically significant {level_clause(results)}"
        value = _numbers(results, rows, rows[0], decimals)
        return [f"{opening}, the {measure}{pair} was {value}{verdict * (verdicts[0] is not None)}."]
    against = f" against {control}" * kind.versus
    if all(verdict is None for verdict in verdicts):
        return [f"{opening}, the {measure}{against} was: {figures(rows)}.", "These comparisons were not tested."]
    found = [row for row, verdict in zip(rows, verdicts, strict=True) if verdict]
    adjusted = wording.simultaneous(results, rows)
    how = f"after {ADJUSTMENTS[results.pooling.multiplicity]}" if adjusted else "with no adjustment for multiplicity"
    noun = "active arms" if kind.versus else "estimates"
    share = "none" if not found else "all" if len(found) == len(rows) else str(len(found))
    which = f": {names(wording.term_name(trial, row) for row in found)}" * (0 < len(found) < len(rows))
    listed = rows if len(rows) <= _LISTED else found or sorted(rows, key=wording.tested_p)[:1]
    lead_in = (
        "The estimates were" if listed is rows else "Significant were" if found else "The smallest p-value was for"
    )
    return [
        f"{opening}, the {measure}{against} was statistically significant for "
        f"{'both' if share == 'all' and len(rows) == 2 else f'{share} of the {len(rows)}'} {noun} "
        f"{level_clause(results)}, {how}{which}.",
        f"{lead_in}: {figures(listed)}.",
    ]


def level_clause(results: Results) -> str:
    alpha, alternative = f"{100 * (1 - results.pooling.confidence):.6g}%", results.pooling.alternative
    towards = {"greater": " (for larger values)", "less": " (for smaller values)"}.get(alternative, "")
    return f"at the {'one' if towards else 'two'}-sided {alpha} level{towards}"


def _numbers(results: Results, family: Sequence[Row], row: Row, decimals: int) -> str:
    if isnan(row.estimate):
        return "not estimable"
    interval, p = wording.interval_text(row, decimals), wording.tested_p(row)
    details = [f"{wording.interval_heading(results, family)} {interval}" if interval else "no interval"]
    if not isnan(p):
        adjusted = "adjusted " * wording.simultaneous(results, family)
        details.append(adjusted + rounding.p_clause(p, 1 - results.pooling.confidence))
    return f"{wording.estimate_text(row, decimals)} ({', '.join(details)})"


def _test_clause(results: Results, row: Row, outcome: str) -> str:
    alpha = 1 - results.pooling.confidence
    facts = [wording.term_label(row), *["by permutation"] * (row.quantity == "permutation_test")]
    facts += [f"{rounding.whole(row.n)} subjects"] * (not isnan(row.n))
    return (
        f"the arms {'differed' if results.significant(row) else 'did not differ'} significantly at the "
        f"{100 * alpha:.6g}% level in {outcome} ({rounding.p_clause(wording.tested_p(row), alpha)}; {', '.join(facts)})"
    )
