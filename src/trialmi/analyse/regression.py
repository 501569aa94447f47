"""What ANCOVA and logistic regression share: an outcome at chosen visits, covariates, joint tests and delta."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar, Protocol

import numpy as np

from trialmi import limits
from trialmi.analyse.delta import Delta
from trialmi.analyse.estimates import Block, DfMethod, Estimates, Row, TestName
from trialmi.analyse.model import Comparison, check_imputation
from trialmi.analyse.sample import Sample, stand_in
from trialmi.arrays import Floats
from trialmi.data.labels import find_label
from trialmi.data.trial import Trial
from trialmi.errors import InputError, Note, Problems, listing, suggestion
from trialmi.impute.imputations import Completed, Outline
from trialmi.impute.imputer import check_units
from trialmi.plan.context import Context
from trialmi.plan.section import Several


class Fitted(Protocol):
    """A model at one visit, ready to be evaluated at any shifts `deltas (g, 2)`, or with None at no shift."""

    def comparisons(self, deltas: Floats | None) -> Block:
        """The family that leads the analysis."""

    def estimates(self, deltas: Floats | None, context: Context) -> Estimates: ...


class Regression(Comparison):
    lead: ClassVar[str]

    outcome: str
    covariates: Several[str] = ()
    visit: str | None = None
    df: DfMethod = "barnard_rubin"
    tests: Several[TestName] = ("d1",)
    delta: Delta | None = None

    @abstractmethod
    def _fit(self, sample: Sample, shifts: Floats | None) -> Fitted:
        """`shifts (2, n)` are the sample's `Delta.sizes`."""

    @abstractmethod
    def _check_model(self, trial: Trial, outline: Outline | None) -> tuple[Note, ...]: ...

    def _check_sample(self, sample: Sample) -> None:
        """The sample's imputed values are stand-ins."""

    def outcome_names(self) -> tuple[str, ...]:
        return (self.outcome,)

    def covariate_names(self) -> tuple[str, ...]:
        return self.covariates

    def visits(self, trial: Trial) -> list[int]:
        labels = trial.visits_of(self.outcome)
        if self.visit is not None and (position := find_label(self.visit, labels)) is not None:
            return [position]
        if self.visit in (None, "each"):
            return list(range(len(labels)))
        if labels == ("",):
            raise InputError(f"visit: '{self.outcome}' has no visits. Remove the key, or describe them under 'data'.")
        raise InputError(f"visit: there is no visit '{self.visit}'. {suggestion(self.visit or '', labels)}")

    def fit(self, data: Completed, visit: int) -> Fitted:
        sample = Sample(data, self.outcome, visit, self.covariates)
        return self._fit(
            sample, self.delta.sizes(data, self.outcome, visit)[:, sample.subjects] if self.delta else None
        )

    def check(self, trial: Trial, outline: Outline | None) -> tuple[Note, ...]:
        problems, notes = Problems(), list[Note]()
        with problems.collect("outcome"):
            check_units(trial.outcome(self.outcome))
        for name in self.covariates:
            with problems.collect("covariates"):
                if name == self.outcome:
                    raise InputError(f"'{name}' is the outcome. Remove it.")
                check_units(trial.baseline(name))
        if self.delta and outline is None:
            problems.add("'delta' shifts imputed values, so it needs an 'imputation'.")
        if outline and outline.rule == "jackknife" and set(self.tests) - {"d1"}:
            problems.add("tests: D2 to D4 need random imputations. With conditional means, use d1.")
        problems.raise_any()
        with problems.collect():
            notes += check_imputation(self, trial, outline)
        with problems.collect():
            notes += self._check_model(trial, outline)
        problems.raise_any()

        data, visits = stand_in(trial, outline), self.visits(trial)
        for visit in visits:
            sample = Sample(data, self.outcome, visit, self.covariates)
            self._check_sample(sample)
            if self.delta and outline:
                self._check_grid(self.delta, sample, outline.sets * len(visits))
                if not self.delta.sizes(data, self.outcome, visit)[:, sample.subjects].any():
                    notes.append(Note(f"No imputed value of {sample.label} can be shifted, so δ changes nothing."))
        if (outline is None or outline.rule == "single") and (unused := [t.upper() for t in self.tests if t != "d1"]):
            notes.append(Note(f"With one data set, the ordinary test stands in for {listing(unused, quote=False)}."))
        return tuple(notes)

    def _check_grid(self, delta: Delta, sample: Sample, fits: int) -> None:
        cells = len(delta.controls) * len(delta.actives)
        if cells * fits * (2 * sample.k**2 + 6 * sample.k + 2 * sample.p) > limits.GRID_VALUES:
            raise InputError(
                f"delta: {cells:,} cells of {fits:,} fits each would hold more than {limits.GRID_VALUES:,} numbers. "
                "Use larger steps, a smaller m, or one visit."
            )

    def estimate(self, data: Completed, context: Context) -> Estimates:
        parts = []
        for visit in self.visits(data.trial):
            fitted = self.fit(data, visit)
            part = fitted.estimates(self.delta.grid() if self.delta else None, context)
            parts.append(self._with_references(part, fitted, data.trial, visit) if self.delta else part)
        return replace(
            parts[-1],
            blocks=tuple(block for part in parts for block in part.blocks),
            tests=tuple(test for part in parts for test in part.tests),
            rows=tuple(row for part in parts for row in part.rows),
            notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
            details=tuple(detail for part in parts for detail in part.details),
        )

    def _with_references(self, part: Estimates, fitted: Fitted, trial: Trial, visit: int) -> Estimates:
        """Add the analyses that the shifted ones are read against."""
        blocks, notes = [replace(fitted.comparisons(None), quantity=f"unshifted_{self.lead}")], []
        try:
            observed = self._fit(Sample(Completed(trial), self.outcome, visit, self.covariates), None)
            blocks.append(replace(observed.comparisons(None), quantity=f"complete_case_{self.lead}", observed=True))
        except InputError as error:
            notes.append(Note(f"The complete cases cannot be shown beside the shifts: {error}"))
        return replace(part, blocks=(*part.blocks, *blocks), notes=(*part.notes, *notes))

    def _adjustment(self, trial: Trial) -> str:
        """The outcome, visits and predictors, for the methods section."""
        visits = [trial.visits_of(self.outcome)[visit] for visit in self.visits(trial)]
        when = "" if visits == [""] else f" at visit {visits[0]}" if len(visits) == 1 else ", separately at each visit,"
        covariates = listing((trial.variables[name].title for name in self.covariates), quote=False, most=99)
        return f"{when} with the arm as a factor{f', adjusted for {covariates}' if covariates else ''}"


def cell_rows(template: Row, deltas: Floats | None, statistic: Floats, p_value: Floats) -> Iterator[Row]:
    """A test's row for each cell of the grid."""
    cells = np.full((1, 2), np.nan) if deltas is None else deltas
    for (control, active), value, p in zip(cells.tolist(), statistic.tolist(), p_value.tolist(), strict=True):
        yield replace(template, delta_control=control, delta_active=active, statistic=value, p_value=p)
