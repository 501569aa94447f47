"""`model: mmrm`."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from trialmi.analyse.estimates import Block, Estimates
from trialmi.analyse.model import Comparison
from trialmi.arrays import Bools, Floats
from trialmi.data.trial import Trial
from trialmi.details import Detail, Kind, Prose, count, paragraph
from trialmi.errors import Note, Problems, listing
from trialmi.impute.imputations import Completed, Outline
from trialmi.impute.visit_model import VisitDesign, VisitModel
from trialmi.plan.context import Context
from trialmi.stats import repeated
from trialmi.stats.repeated.model import standardise

_KENWARD_ROGER = (
    "Kenward MG, Roger JH (1997). Small sample inference for fixed effects from restricted maximum likelihood. "
    "Biometrics 53, 983–997."
)


class Mmrm(VisitModel, Comparison):
    lsmeans: Literal["observed", "equal"] = "observed"

    def outcome_names(self) -> tuple[str, ...]:
        return (self.outcome,)

    def covariate_names(self) -> tuple[str, ...]:
        return self.predictors

    def check(self, trial: Trial, outline: Outline | None) -> tuple[Note, ...]:
        design = self._design(trial)
        with design.explained():
            standardise(design.data, by_arm=self.by_arm)
        return tuple(self.cautions(trial))

    def estimate(self, data: Completed, context: Context) -> Estimates:
        trial, design = data.trial, self._design(data.trial)
        with design.explained():
            fit = repeated.mmrm(design.data, by_arm=self.by_arm)
        names = ("(Intercept)", *(f"{trial.arm_column}={arm}" for arm in trial.arms[1:]), *design.columns)
        quantities = (
            ("lsmean", trial.arms, fit.lsmeans if self.lsmeans == "observed" else fit.lsmeans_at(design.balanced)),
            ("difference", trial.arms[1:], fit.differences),
            ("coefficient", names, fit.coefficients),
        )
        blocks = tuple(
            Block(
                quantity,
                terms,
                found.estimate[None, None, i],
                (found.covariance if quantity == "difference" else found.std_error**2)[None, None, i],
                found.df[i],
                fit.subjects,
                visit,
                tested=quantity != "lsmean",
            )
            for i, visit in enumerate(trial.visits_of(self.outcome))
            for quantity, terms, found in quantities
        )
        return Estimates(
            self.pooling("single"),
            "difference",
            blocks,
            analysed=tuple(np.bincount(design.data.arm).tolist()),
            notes=tuple(self._notes(trial)),
            details=tuple(self._covariances(trial, fit.sigma)),
        )

    def describe(self, trial: Trial, outline: Outline | None) -> Prose:
        weighting = (
            "over the subjects analysed" if self.lsmeans == "observed" else "with equal weights for a factor's levels"
        )
        return paragraph(
            f"The observed values of {trial.variables[self.outcome].title} were analysed by a mixed model for repeated "
            "measures, fitted by restricted maximum likelihood.",
            self.terms(trial),
            "Standard errors and degrees of freedom had Kenward and Roger's (1997) adjustment, in its linear form.",
            f"Least-squares means averaged the predictions {weighting}." * bool(self.predictors),
            "The comparisons at each visit were a family of their own, with no adjustment across visits."
            * (len(trial.visits) > 1),
            "A family's degrees of freedom were the smallest among its comparisons."
            * (len(trial.arms) > 2 and self.multiplicity in ("dunnett", "step_down")),
            "The analysis assumes that values are missing at random given the model's variables and the subject's "
            "observed values, which the data cannot confirm.",
            citing=(_KENWARD_ROGER,),
        )

    def _design(self, trial: Trial) -> VisitDesign:
        problems = Problems()
        if self.imputation is not None:
            problems.add(
                "imputation: the MMRM analyses the observed values. Remove the key, or analyse the imputed sets with "
                "'model: ancova'."
            )
        with problems.collect():
            self.check_columns(trial)
        problems.raise_any()
        return self.design(trial, self._followed(trial) & self._described(trial))

    def _followed(self, trial: Trial) -> Bools:
        return (~np.isnan(trial.by_visit(self.outcome))).sum(axis=1) > 0

    def _described(self, trial: Trial) -> Bools:
        """`(n,)`: who has every predictor."""
        return ~np.isnan(sum((trial.variables[name].values for name in self.predictors), np.zeros(trial.n)))

    def _notes(self, trial: Trial) -> Iterator[Note]:
        followed = self._followed(trial)
        if unseen := int((~followed).sum()):
            yield Note(
                f"{count(unseen, 'subject')} of {trial.n:,} had no value of '{self.outcome}' and could not be analysed."
            )
        if lacking := int((followed & ~self._described(trial)).sum()):
            names = [name for name in self.predictors if np.isnan(trial.variables[name].values[followed]).any()]
            yield Note(
                f"{count(lacking, 'subject')} of {trial.n:,} lacked {listing(names, last='or')} and could not be "
                "analysed.",
                warning=True,
            )

    def _covariances(self, trial: Trial, sigma: Floats) -> Iterator[Detail]:
        if len(visits := trial.visits) < 2:
            return
        columns: dict[str, Kind] = {"Visit": "text", "SD": "number"}
        columns |= {f"r with {visit}": "number" for visit in visits[:-1]}
        for arm, matrix in zip(trial.arms, sigma, strict=False):
            sd = np.sqrt(np.diagonal(matrix))
            correlation = np.where(np.tri(len(sd), k=-1, dtype=bool), matrix / np.outer(sd, sd), np.nan)[:, :-1]
            yield Detail(
                f"Residual standard deviations and correlations{f' in arm {arm}' * self.by_arm}",
                columns,
                tuple((visit, *row) for visit, row in zip(visits, np.c_[sd, correlation].tolist(), strict=True)),
            )
