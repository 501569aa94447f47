"""Repeated measures with an unstructured covariance: the MMRM, and reference-based imputation.

Describe the trial with `RepeatedData`. `mmrm` analyses the observed values. `bayes` and `conditional_mean` fill the
gaps under each subject's strategy, given in `Events`. Data that cannot support the model raise a `ModelError`; no other
model is ever tried in its place.
"""

from trialmi.stats.repeated.failures import (
    CollinearError,
    EmptyVisitError,
    ModelError,
    NoEarlierMeanError,
    NotConvergedError,
    SingularCovarianceError,
    UnpairedVisitsError,
)
from trialmi.stats.repeated.inference import Contrasts, Mmrm, mmrm
from trialmi.stats.repeated.jackknife import Moments, conditional_mean, require_imputable
from trialmi.stats.repeated.model import RepeatedData
from trialmi.stats.repeated.posterior import Draws, bayes
from trialmi.stats.repeated.strategies import STRATEGIES, Events, dropout_visit

__all__ = [
    "STRATEGIES",
    "CollinearError",
    "Contrasts",
    "Draws",
    "EmptyVisitError",
    "Events",
    "Mmrm",
    "ModelError",
    "Moments",
    "NoEarlierMeanError",
    "NotConvergedError",
    "RepeatedData",
    "SingularCovarianceError",
    "UnpairedVisitsError",
    "bayes",
    "conditional_mean",
    "dropout_visit",
    "mmrm",
    "require_imputable",
]
