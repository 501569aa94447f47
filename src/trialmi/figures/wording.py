"""The words for quantities, arms, visits and shifts, so that figures and tables use the same ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, isfinite, isnan

from trialmi.analyse.estimates import Row
from trialmi.data.labels import as_number
from trialmi.data.trial import Trial
from trialmi.figures import rounding
from trialmi.pool.results import Results


@dataclass(frozen=True)
class Quantity:
    """`term` heads the column of terms. `null` is the value that stands for no effect, if there is one."""

    name: str
    plural: str
    term: str = "Term"
    null: float | None = 0.0
    versus: bool = False  # an active arm against the control
    ratio: bool = False
    mixed: bool = False  # its terms are in different units
    remark: str = ""


_QUANTITIES = {
    "difference": Quantity("Difference in means", "Differences in means", "Arm", versus=True),
    "odds_ratio": Quantity(
        "Odds ratio", "Odds ratios", "Arm", 1.0, True, True, remark="The SE is that of the log odds ratio."
    ),
    "risk_difference": Quantity("Risk difference", "Risk differences", "Arm", versus=True),
    "effect_size": Quantity("Effect size", "Effect sizes", "Arm", versus=True),
    "lsmean": Quantity("LS mean", "Least-squares (LS) means", "Arm", None),
    "probability": Quantity("Probability", "Response probabilities", "Arm", None),
    "coefficient": Quantity("Coefficient", "Coefficients", mixed=True),
    "missingness": Quantity("Coefficient", "Coefficients of the log odds of being missing", mixed=True),
    "parameter": Quantity("Estimate", "Parameters of the curve", "Parameter", mixed=True),
    "correlation": Quantity("Correlation", "Correlations", "Pair", remark="The SE is on Fisher's z scale."),
    "test": Quantity("Estimate", "Tests", "Test", None),
    "permutation_test": Quantity("Estimate", "Permutation tests", "Test", None),
    "outcome_test": Quantity(
        "Estimate", "Kruskal-Wallis tests of each outcome", "Outcome", None, remark="Adjusted by Hochberg's method."
    ),
}
_TESTS = {
    "f": "All arms equal: F test",
    "lr": "All arms equal: likelihood ratio",
    **{f"d{i}": f"All arms equal: D{i}" for i in (1, 2, 3, 4)},
    "levene": "Equal variances: Levene, observed data",
    "ignorability": "Missingness unrelated to the outcome: Wald test",
    "wilks": "Wilks' MANOVA, complete cases",
    "mkw": "Multivariate Kruskal-Wallis, complete cases",
    "emkw_weighted": "Extended Kruskal-Wallis, weighted",
    "emkw_unweighted": "Extended Kruskal-Wallis, unweighted",
}
_TERMS = {
    "test": _TESTS,
    "permutation_test": _TESTS,
    "parameter": {"logED50": "log ED50", "hill": "Hill coefficient"},
}


def quantity(name: str) -> Quantity:
    """A quantity that is not listed here is described by its own name."""
    name = name.removeprefix("unshifted_").removeprefix("complete_case_")
    plain = name.replace("_", " ").capitalize()
    return _QUANTITIES.get(name) or Quantity(plain, plain, mixed=True)


def quantity_of(row: Row) -> Quantity:
    """An effect size with no interval is Cohen's f², which compares no pair of arms."""
    if row.quantity == "effect_size" and row.term == "f_squared" and isnan(row.std_error):
        return Quantity("Cohen's f²", "Multivariate effect size, complete cases", "Measure", None)
    return quantity(row.quantity)


def term_label(row: Row) -> str:
    if (kind := quantity_of(row)).term == "Measure":
        return kind.name
    return _TERMS.get(row.quantity, {}).get(row.term, row.term)


def arm_name(trial: Trial, arm: str) -> str:
    """A bare number needs its column's name, as in `dose 0.6`."""
    return arm if as_number(arm) is None else f"{trial.arm_column} {arm}"


def term_name(trial: Trial, row: Row) -> str:
    """For use where no heading says what the terms are."""
    return arm_name(trial, row.term) if quantity_of(row).term == "Arm" else term_label(row)


def visit_name(visit: str) -> str:
    return visit if as_number(visit) is None else f"visit {visit}"


def at_visit(visit: str) -> str:
    return f" at {visit_name(visit)}" if visit else ""


def cell_label(trial: Trial, name: str, visit: int) -> str:
    """A variable at a position in `visits_of` it."""
    return f"{name}, {visit_name(trial.visits[visit])}" if trial.variables[name].repeated else name


def shift_label(row: Row, *, together: bool) -> str:
    """A shift of 0 in one group of arms goes unsaid."""
    shifts = {"control": row.delta_control, "active": row.delta_active}
    if together or not any(shifts.values()):
        return f"δ = {rounding.exact(row.delta_active)}"
    return ", ".join(f"{arms} δ = {rounding.exact(shift)}" for arms, shift in shifts.items() if shift)


def level(results: Results) -> str:
    return f"{100 * results.pooling.confidence:.6g}%"


def simultaneous(results: Results, rows: Sequence[Row]) -> bool:
    """Whether the rows are a family of several comparisons, with an adjustment."""
    family = rows[0].quantity == "effect_size" or any(not isnan(row.p_adjusted) for row in rows)
    several = len({row.term for row in rows}) > 1
    return family and several and quantity_of(rows[0]).versus and results.pooling.multiplicity != "none"


def interval_heading(results: Results, rows: Sequence[Row]) -> str:
    return f"{level(results)} {'simultaneous ' * simultaneous(results, rows)}CI"


def tested_p(row: Row) -> float:
    """The p-value that decides the row."""
    return row.p_value if isnan(row.p_adjusted) else row.p_adjusted


def row_decimals(rows: Sequence[Row]) -> int:
    return rounding.decimals_for((row.std_error for row in rows), (row.estimate for row in rows))


def estimate_text(row: Row, decimals: int) -> str:
    return _value(row, row.estimate, decimals, None)


def interval_text(row: Row, decimals: int) -> str:
    """A limit never rounds to the value of no effect."""
    if isnan(row.conf_low) or isnan(row.conf_high):
        return ""
    null = quantity_of(row).null
    return f"{_value(row, row.conf_low, decimals, null)} to {_value(row, row.conf_high, decimals, null)}"


def _value(row: Row, value: float, decimals: int, null: float | None) -> str:
    if quantity_of(row).ratio:
        if value == 0 or (isfinite(value) and not 0.1 <= value < 100):
            return rounding.significant(value, 2)
        decimals = max(min(decimals, 3), 2)
    return (
        rounding.fixed(value, decimals) if null is None or abs(value) == inf else rounding.apart(value, decimals, null)
    )
