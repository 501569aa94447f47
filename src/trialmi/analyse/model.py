"""What every analysis model provides."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np
from pydantic import Field

from trialmi.analyse.estimates import Alternative, Estimates, Multiplicity, Pooling
from trialmi.data.binary import event_values, value_label
from trialmi.data.trial import Trial
from trialmi.details import Prose
from trialmi.errors import InputError, Note, listing
from trialmi.impute.imputations import Completed, Outline, Rule
from trialmi.plan.context import Context
from trialmi.plan.plan import AnalysisSpec


class Model(AnalysisSpec):
    """A model's plan keys, as fields, and its behaviour. `outline` is None for an analysis of the observed data."""

    confidence: float = Field(0.95, ge=0.5, le=0.999999)

    @abstractmethod
    def outcome_names(self) -> tuple[str, ...]: ...

    def covariate_names(self) -> tuple[str, ...]:
        """The other columns that the model uses."""
        return ()

    @abstractmethod
    def check(self, trial: Trial, outline: Outline | None) -> tuple[Note, ...]:
        """Raise an `InputError` with every problem that can be found without computing, or return cautions."""

    @abstractmethod
    def estimate(self, data: Completed, context: Context) -> Estimates:
        """Fit every set. Simulated trials come here unchecked, so data that cannot be fitted must raise here too."""

    @abstractmethod
    def describe(self, trial: Trial, outline: Outline | None) -> Prose:
        """The model as it applies to this trial, in the past tense. Pooling describes itself."""

    def pooling(self, rule: Rule) -> Pooling:
        """From those of the keys `alternative`, `df` and `multiplicity` that the model has."""
        keys = {key: getattr(self, key) for key in ("alternative", "df", "multiplicity") if hasattr(self, key)}
        return Pooling(rule, self.confidence, **keys)


class Comparison(Model):
    """A model that compares each active arm with the control."""

    alternative: Alternative = "two-sided"
    multiplicity: Multiplicity = "dunnett"


def check_imputation(model: Model, trial: Trial, outline: Outline | None) -> Iterator[Note]:
    """Refuse an imputation that leaves the model's gaps open, and warn of variables that it does not know."""
    if outline is None:
        return
    names = (*model.outcome_names(), *model.covariate_names())
    needed = names if outline.rule == "rubin" else model.outcome_names()
    unfilled = [name for name in needed if name not in outline.fills and np.isnan(trial.variable(name).values).any()]
    if unfilled:
        raise InputError(
            f"imputation '{model.imputation}' does not fill the missing values of {listing(unfilled)}. Add that to "
            "the imputation, or remove it from the analysis."
        )
    if names[0] in outline.failures and hasattr(model, "event") and not getattr(model, "responder", None):
        outcome = trial.variable(names[0])
        if (event := event_values(outcome, model.event)[1]) == outline.failures[outcome.name]:
            yield Note(
                f"Imputation '{model.imputation}' fills the gaps with '{value_label(outcome, event)}', which is this "
                "analysis's event, so every subject with a missing outcome counts as having it. If that is not meant, "
                "give both the same 'event'.",
                warning=True,
            )
    if outline.uses is not None and outline.fills and (lacking := [name for name in names if name not in outline.uses]):
        yield Note(
            f"The analysis uses {listing(lacking)}, which the model of imputation '{model.imputation}' lacks. The "
            "imputed values ignore that, which can bias the estimates and their standard errors. Add it to the "
            "imputation.",
            warning=True,
        )
