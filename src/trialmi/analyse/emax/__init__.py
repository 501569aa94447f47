"""`model: emax`: a binary outcome's dose response, with a selection model where missingness is not ignorable."""

from trialmi.analyse.emax.fit import estimate
from trialmi.analyse.emax.keys import EmaxKeys
from trialmi.analyse.emax.missingness import covariates_of
from trialmi.analyse.emax.notes import cautions
from trialmi.analyse.emax.prose import describe
from trialmi.analyse.emax.sample import prepare
from trialmi.analyse.estimates import Estimates
from trialmi.analyse.model import check_imputation
from trialmi.data.trial import Trial
from trialmi.details import Prose
from trialmi.errors import Note
from trialmi.impute.imputations import Completed, Outline
from trialmi.plan.context import Context


class Emax(EmaxKeys):
    def outcome_names(self) -> tuple[str, ...]:
        return (self.outcome,)

    def covariate_names(self) -> tuple[str, ...]:
        return covariates_of(self)

    def check(self, trial: Trial, outline: Outline | None) -> tuple[Note, ...]:
        sample = prepare(self, trial, outline)
        return (*check_imputation(self, trial, outline), *cautions(self, sample))

    def estimate(self, data: Completed, context: Context) -> Estimates:
        outline = data.imputations.outline if data.imputations else None
        return estimate(self, prepare(self, data.trial, outline), data, context)

    def describe(self, trial: Trial, outline: Outline | None) -> Prose:
        return describe(self, prepare(self, trial, outline), outline)
