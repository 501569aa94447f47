"""What a model hands on to pooling."""

from dataclasses import dataclass
from math import nan
from typing import Literal

import numpy as np

from trialmi.arrays import Floats
from trialmi.details import Detail
from trialmi.errors import Note
from trialmi.impute.imputations import Rule

Alternative = Literal["two-sided", "greater", "less"]
Multiplicity = Literal["dunnett", "step_down", "holm", "bonferroni", "none"]
DfMethod = Literal["barnard_rubin", "rubin"]
TestName = Literal["d1", "d2", "d3", "d4"]


@dataclass(frozen=True)
class Row:
    """A row of `results.csv`, less its analysis. What does not apply is NaN, or an empty label."""

    quantity: str
    term: str
    visit: str = ""
    delta_control: float = nan
    delta_active: float = nan
    estimate: float = nan
    std_error: float = nan
    conf_low: float = nan
    conf_high: float = nan
    statistic: float = nan
    df_num: float = nan
    df: float = nan
    p_value: float = nan
    p_adjusted: float = nan
    n: float = nan
    m: float = nan
    riv: float = nan
    fmi: float = nan
    mc_error: float = nan


@dataclass(frozen=True)
class Block:
    """The k terms of one quantity, in each of the sets, for g cells of a delta grid (g is 1 without one).

    A `variance` of `(g, sets, k, k)` makes the terms a family of comparisons, which get the plan's multiplicity
    adjustment and alternative. Any other block has `(g, sets, k)`, and gets separate intervals.

    `scale` says how to report it. `log` and `fisher_z` estimates are transformed back, but their standard errors are
    not. A `proportion` is pooled as it is, and its interval is formed on the logit scale.
    """

    quantity: str
    terms: tuple[str, ...]
    estimate: Floats  # (g, sets, k); a term that is NaN in any set is left empty
    variance: Floats
    df: float | Floats  # with complete data, broadcasting to (g, k); may be infinite
    n: int
    visit: str = ""
    deltas: Floats | None = None  # (g, 2): the control's shift and the active arms'
    scale: Literal["identity", "log", "fisher_z", "proportion"] = "identity"
    tested: bool = True  # whether 0 is a null value worth a p-value
    directed: bool = False  # whether the plan's alternative applies, though this is no family
    observed: bool = False  # whether it comes from the observed data, though the analysis has an imputation

    @property
    def family(self) -> bool:
        return self.variance.ndim == 4

    @property
    def variances(self) -> Floats:
        """`(g, sets, k)`."""
        return np.diagonal(self.variance, axis1=2, axis2=3) if self.family else self.variance


@dataclass(frozen=True)
class JointTest:
    """What the tests in `names` need to compare all arms at once. Likelihood ratios are given for D3 and D4 only."""

    names: tuple[TestName, ...]
    comparisons: Block
    ratios: Floats | None = None  # (g, m): each set's own
    at_mean: Floats | None = None  # (g,): the sets' mean, at the parameters' mean
    stacked: Floats | None = None  # (g,): of the stacked sets, divided by m


@dataclass(frozen=True)
class Pooling:
    """How to infer from the blocks. The imputation sets the `rule`, and the plan sets the rest."""

    rule: Rule
    confidence: float = 0.95
    alternative: Alternative = "two-sided"
    df: DfMethod = "barnard_rubin"
    multiplicity: Multiplicity = "dunnett"


@dataclass(frozen=True)
class Estimates:
    """`rows` are results that need no pooling. The figures alone use `curves` and `curve_rows`, whose terms are doses.

    The analysis is summed up by its rows of the `lead` quantity, at the last visit, among any `lead_terms`.
    """

    pooling: Pooling
    lead: str
    blocks: tuple[Block, ...] = ()
    tests: tuple[JointTest, ...] = ()
    rows: tuple[Row, ...] = ()
    curves: tuple[Block, ...] = ()
    curve_rows: tuple[Row, ...] = ()
    lead_terms: tuple[str, ...] = ()
    analysed: tuple[int, ...] = ()  # subjects in each arm, at the last visit
    notes: tuple[Note, ...] = ()
    details: tuple[Detail, ...] = ()
