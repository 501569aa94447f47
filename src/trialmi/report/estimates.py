"""Rows of results as tables. What a table holds follows from its rows, so a new model needs nothing here."""

from collections.abc import Sequence
from math import isnan

from trialmi.analyse.estimates import Row
from trialmi.figures import rounding, wording
from trialmi.pool.results import Results
from trialmi.report.document import Column
from trialmi.report.parts import sentences
from trialmi.report.summary import ADJUSTMENTS

_INTERVALS = {
    "step_down": "Dunnett's single-step",
    "holm": "Bonferroni's",
    "dunnett": "Dunnett's",
    "bonferroni": "Bonferroni's",
}


def value_columns(results: Results, rows: Sequence[Row], *, brief: bool = False) -> dict[Column, list[str]]:
    """Columns that do not apply are empty. A `brief` table has no test statistic, and only the p-value that decides."""
    kind, alpha = wording.quantity_of(rows[0]), 1 - results.pooling.confidence
    shared = wording.row_decimals(rows)
    decimals = [wording.row_decimals([row]) if kind.mixed else shared for row in rows]
    pairs, tests = list(zip(rows, decimals, strict=True)), kind.term in ("Test", "Outcome")
    adjusted = wording.simultaneous(results, rows) or (tests and any(not isnan(row.p_adjusted) for row in rows))
    statistic = "Statistic" if tests else "t" if any(row.df < float("inf") for row in rows) else "z"
    return {
        Column("Subjects"): [rounding.whole(row.n) * (tests or len({r.n for r in rows}) > 1) for row in rows],
        Column(_estimate_heading(rows)): [
            rounding.fixed(row.estimate, 3) if tests else wording.estimate_text(row, d) or "–" for row, d in pairs
        ],
        Column("SE"): [rounding.fixed(row.std_error, d) for row, d in pairs],
        Column(wording.interval_heading(results, rows), "interval"): [
            wording.interval_text(row, d) for row, d in pairs
        ],
        Column(statistic): [rounding.fixed(row.statistic, 2) * (not brief) for row in rows],
        Column("Distribution", "text"): [_distribution(row) * tests for row in rows],
        Column("df"): [rounding.degrees(row.df) * (not brief and statistic == "t") for row in rows],
        Column("p"): [rounding.p_value(row.p_value, alpha) * (not (brief and adjusted)) for row in rows],
        Column("Adjusted p"): [rounding.p_value(row.p_adjusted, alpha) * adjusted for row in rows],
        Column("Monte Carlo error of p"): [
            rounding.significant(row.mc_error, 2) * (row.quantity == "permutation_test") for row in rows
        ],
    }


def footnote(results: Results, rows: Sequence[Row]) -> str:
    kind, pooling = wording.quantity_of(rows[0]), results.pooling
    joint, tested = wording.simultaneous(results, rows), any(not isnan(row.p_adjusted) for row in rows)
    open_ended = pooling.alternative != "two-sided" and any(_open_ended(row) for row in rows)
    return sentences(
        f"Simultaneous CI: by {_INTERVALS[pooling.multiplicity]} method." if joint else "",
        f"Adjusted p: by {ADJUSTMENTS[pooling.multiplicity].replace('adjustment', 'method')}."
        if joint and tested
        else "",
        "Intervals and tests are one-sided, so each interval is open at one end." * open_ended,
        kind.remark,
        "A dash stands for what could not be estimated."
        * (kind.term not in ("Test", "Outcome") and any(isnan(row.estimate) for row in rows)),
    )


def _estimate_heading(rows: Sequence[Row]) -> str:
    kind = wording.quantity_of(rows[0])
    if any(row.term == "wilks" for row in rows) and kind.term == "Test":
        return "Wilks' λ"
    return "Estimate" if kind.mixed or kind.term == "Measure" else kind.name.removesuffix(" in means")


def _distribution(row: Row) -> str:
    if isnan(row.df_num):
        return "Weighted sum of χ²" * (row.quantity == "test" and row.term.startswith("emkw"))
    first = rounding.degrees(row.df_num)
    return f"χ²({first})" if isnan(row.df) else f"F({first}, {rounding.degrees(row.df)})"


def _open_ended(row: Row) -> bool:
    """The open end is that of the quantity's range."""
    ends = (
        (-1, 1)
        if row.quantity == "correlation"
        else (0 if wording.quantity_of(row).ratio else -float("inf"), float("inf"))
    )
    return row.conf_low == ends[0] or row.conf_high == ends[1]
