"""Analyses that fit a dose-response curve, compared in one table."""

from collections.abc import Sequence

from trialmi.figures import compared, rounding, wording
from trialmi.report.document import Column, Table
from trialmi.report.parts import table_of
from trialmi.study import Findings


def parameter_table(findings: Findings, chosen: Sequence[str]) -> Table:
    """Each parameter as each analysis estimates it."""
    every = [(name, row) for name in chosen for row in findings.results[name].of("parameter")]
    terms = list(dict.fromkeys(row.term for _, row in every))
    lines = sorted(every, key=lambda line: terms.index(line[1].term))
    decimals = {term: wording.row_decimals([row for _, row in lines if row.term == term]) for term in terms}
    levels = {name: wording.level(findings.results[name]) for name in chosen}
    shared = len(set(levels.values())) == 1
    columns = {
        Column("Analysis", "text"): [name for name, _ in lines],
        Column("Subjects"): [rounding.whole(row.n) for _, row in lines],
        Column("Estimate"): [wording.estimate_text(row, decimals[row.term]) or "–" for _, row in lines],
        Column("SE"): [rounding.fixed(row.std_error, decimals[row.term]) for _, row in lines],
        Column("Level"): [levels[name] * (not shared) for name, _ in lines],
        Column(f"{levels[chosen[0]]} CI" if shared else "CI", "interval"): [
            wording.interval_text(row, decimals[row.term]) for _, row in lines
        ],
    }
    outcome = compared.outcome_text(findings.trial, findings.plan.analyses[chosen[0]])
    footnote = "E0 and Emax are in log odds, and the logarithm of ED50 is natural."
    footnote += " A dash stands for what could not be estimated." * ("–" in columns[Column("Estimate")])
    groups = [wording.term_label(row) for _, row in lines]
    return table_of(f"Parameters of the dose-response curve of {outcome}, by each analysis.", columns, groups, footnote)
