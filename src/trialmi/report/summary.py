"""The primary result in words."""

from collections.abc import Sequence
from math import isnan

from trialmi.analyse.delta import delta_of, has_grid
from trialmi.analyse.estimates import Row
from trialmi.data.trial import Trial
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
    delta, shift = delta_of(model), ""
    if has_grid(model):
        shift = ", before any shift"
    elif delta:
        shift = f", with {wording.shift_label(results.headline()[0], together=delta.together)}"
    role = "primary" if model.role == "primary" else "first"
    opening = f"In the {role} analysis" + (shift if name == role else f" ('{name}'{shift})")
    if not (rows := results.headline()):
        return [f"{opening}, nothing could be estimated."]
    kind, outcome = wording.quantity_of(rows[0]), compared.outcome_text(trial, model) + wording.at_visit(rows[0].visit)
    if kind.term == "Test":
        return [f"{opening}, {_test_clause(results, row, outcome)}." for row in rows]
    if kind.term != "Arm":
        measure = kind.name.lower() + wording.at_visit(rows[0].visit)
    else:
        measure = (
            f"difference in mean {outcome}" if results.lead == "difference" else f"{kind.name.lower()} for {outcome}"
        )
    if len(rows) == 1:
        return [f"{opening}, the {measure}{_one_result(trial, results, rows[0])}."]
    opening += f", the {measure}" + f", against {wording.arm_name(trial, trial.arms[0])}," * kind.versus
    if all(results.significant(row) is None for row in rows):
        listed = rows[-_LISTED:]
        which = f"are the last {_LISTED} of {len(rows)} estimates, which " * (listed != rows)
        return [
            f"{opening} was {_estimates(trial, results, rows, listed)}.",
            f"These {which}have intervals but no p-values.",
        ]
    found = [row for row in rows if results.significant(row)]
    listed = rows if len(rows) <= _LISTED else sorted(rows, key=wording.tested_p)[:_LISTED]
    which = "The estimates" if listed is rows else f"The {_LISTED} estimates with the smallest p-values"
    return [
        f"{opening} was statistically significant {_verdict(trial, results, rows, found)}.",
        f"{which} were {_estimates(trial, results, rows, listed)}.",
    ]


def _one_result(trial: Trial, results: Results, row: Row) -> str:
    term, control = wording.term_name(trial, row), wording.arm_name(trial, trial.arms[0])
    subject = f", {term} against {control}," if wording.quantity_of(row).versus else f" of {term}"
    text, verdict = f"{subject} was {_numbers(results, [row], row, labelled=True)}", results.significant(row)
    return (
        text
        if verdict is None
        else f"{text}, which is {'not ' * (not verdict)}statistically significant {_level(results)}"
    )


def _verdict(trial: Trial, results: Results, rows: Sequence[Row], found: Sequence[Row]) -> str:
    noun, every = "active arms" if wording.quantity_of(rows[0]).versus else "estimates", len(rows)
    if not found:
        share = f"{'neither' if every == 2 else 'none'} of the {every} {noun}"
    elif len(found) == every:
        share = f"both {noun}" if every == 2 else f"all {every} {noun}"
    else:
        share = f"{len(found)} of the {every} {noun} ({names(wording.term_name(trial, row) for row in found)})"
    joint = wording.simultaneous(results, rows)
    how = f"after {ADJUSTMENTS[results.pooling.multiplicity]}" if joint else "with no adjustment for multiplicity"
    return f"for {share} {_level(results)}, {how}"


def _estimates(trial: Trial, results: Results, family: Sequence[Row], listed: Sequence[Row]) -> str:
    """The first estimate says what its numbers are."""
    return names(
        f"{_numbers(results, family, row, labelled=i == 0)} for {wording.term_name(trial, row)}"
        for i, row in enumerate(listed)
    )


def _level(results: Results) -> str:
    alpha, alternative = f"{100 * (1 - results.pooling.confidence):.6g}%", results.pooling.alternative
    towards = {"greater": " (for larger values)", "less": " (for smaller values)"}.get(alternative, "")
    return f"at the {'one' if towards else 'two'}-sided {alpha} level{towards}"


def _numbers(results: Results, family: Sequence[Row], row: Row, *, labelled: bool) -> str:
    if isnan(row.estimate):
        return "not estimable"
    decimals, p = wording.row_decimals(family), wording.tested_p(row)
    interval = wording.interval_text(row, decimals)
    details = [f"{wording.interval_heading(results, family)} " * labelled + interval if interval else "no interval"]
    if not isnan(p):
        adjusted = "adjusted " * (labelled and wording.simultaneous(results, family))
        details.append(adjusted + rounding.p_clause(p, 1 - results.pooling.confidence))
    return f"{wording.estimate_text(row, decimals)} ({'; '.join(details)})"


def _test_clause(results: Results, row: Row, outcome: str) -> str:
    alpha = 1 - results.pooling.confidence
    facts = [wording.term_label(row), *["by permutation"] * (row.quantity == "permutation_test")]
    facts += [f"{rounding.whole(row.n)} subjects"] * (not isnan(row.n))
    return (
        f"the arms {'differed' if results.significant(row) else 'did not differ'} significantly at the "
        f"{100 * alpha:.6g}% level in {outcome} ({rounding.p_clause(wording.tested_p(row), alpha)}; {', '.join(facts)})"
    )
