"""Imputed sets: the filled cells alone, which `Completed` lays over the trial's data."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from trialmi.arrays import Bools, Floats, Ints
from trialmi.data.trial import Trial
from trialmi.details import Detail
from trialmi.errors import Note

Rule = Literal["rubin", "jackknife", "single"]


@dataclass(frozen=True)
class Outline:
    """What is known of an imputation before any computing, which is enough to check the analyses that use it.

    Under the `jackknife` rule there are n + 1 `sets`: set 0 is the imputation, and set i + 1 leaves out subject i.
    """

    rule: Rule
    sets: int
    fills: tuple[str, ...]  # variables whose gaps it fills
    uses: tuple[str, ...] | None = None  # every variable in its model; None if there is no model, or it is unknown
    binary: tuple[str, ...] = ()  # variables drawn from a logistic model
    one_variance: bool = False  # its model gives all arms the same residual variance
    shiftable: dict[str, Bools] = field(default_factory=dict)  # (gaps,): where delta applies, if not to every gap
    notes: tuple[Note, ...] = ()
    continuous: tuple[str, ...] = ()  # variables that are known to be filled with values other than the observed ones
    failures: dict[str, float] = field(default_factory=dict)  # the value that each gap takes as a non-response
    strategies: tuple[str, ...] = ()  # after intercurrent events

    @property
    def m(self) -> int:
        """How many of the sets are imputations in their own right."""
        return self.sets if self.rule == "rubin" else 1


@dataclass(frozen=True)
class Trace:
    """A statistic of each set's chain, `(m, iterations)`. Convergence is judged on the second half."""

    label: str
    values: Floats


@dataclass(frozen=True)
class SubjectEvents:
    """Each subject's intercurrent event: the first visit affected `(n,)`, or the number of visits for none."""

    visit: Ints
    strategy: tuple[str, ...]


@dataclass(frozen=True)
class Imputations:
    """Arrays by variable are `(sets, gaps)`, with gaps in the order of `np.flatnonzero(np.isnan(variable.values))`."""

    outline: Outline
    filled: dict[str, Floats]  # a gap that the method cannot fill is NaN in every set
    margins: dict[str, Floats] = field(default_factory=dict)  # binary draws: the higher value exactly where positive
    spread: dict[str, Floats] = field(default_factory=dict)  # conditional means: the conditional SD, for responders
    traces: tuple[Trace, ...] = ()
    events: SubjectEvents | None = None
    notes: tuple[Note, ...] = ()  # besides the outline's
    details: tuple[Detail, ...] = ()


@dataclass(frozen=True)
class Column:
    """One variable at one visit in every set: `observed (n,)`, and `filled (sets, len(gaps))` at `gaps`."""

    observed: Floats
    gaps: Ints
    filled: Floats

    @property
    def known(self) -> Bools:
        """`(n,)`: who has a value, observed or imputed."""
        known = ~np.isnan(self.observed)
        known[self.gaps] = ~np.isnan(self.filled[0])
        return known

    def take(self, sets: slice = slice(None)) -> Floats:
        """`(sets, n)`, or `(1, n)` if the sets do not differ."""
        if not len(self.gaps):
            return self.observed[None]
        filled = self.filled[sets]
        values = np.tile(self.observed, (len(filled), 1))
        values[:, self.gaps] = filled
        return values

    def among(self, subjects: Bools) -> "Column":
        if subjects.all():
            return self
        kept = subjects[self.gaps]
        return Column(self.observed[subjects], (np.cumsum(subjects) - 1)[self.gaps[kept]], self.filled[:, kept])


@dataclass(frozen=True)
class Completed:
    """The trial with its imputed sets, or with none for an analysis of the observed data."""

    trial: Trial
    imputations: Imputations | None = None

    @property
    def rule(self) -> Rule:
        return self.imputations.outline.rule if self.imputations else "single"

    @property
    def sets(self) -> int:
        return self.imputations.outline.sets if self.imputations else 1

    def column(self, name: str, visit: int = 0) -> Column:
        """`visit` is a position in `trial.visits_of(name)`."""
        observed = self.trial.by_visit(name)[:, visit]
        if self.imputations is None or name not in self.imputations.filled:
            return Column(observed, np.empty(0, np.intp), np.empty((self.sets, 0)))
        return Column(observed, np.flatnonzero(np.isnan(observed)), self.at(self.imputations.filled[name], name, visit))

    def at(self, by_gap: Floats | Bools, name: str, visit: int) -> Floats:
        """The part of an array `(..., gaps)` that belongs to one visit."""
        values = self.trial.by_visit(name)
        if values.shape[1] == 1:
            return np.asarray(by_gap, dtype=float)
        return np.compress(np.nonzero(np.isnan(values))[1] == visit, by_gap, axis=-1).astype(float)
