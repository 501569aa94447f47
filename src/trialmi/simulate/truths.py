"""The true value of each term, where the generator fixes it. It is the value in the population with no gaps."""

from math import log, nan

import numpy as np

from trialmi.analyse.ancova import Ancova
from trialmi.analyse.emax import Emax
from trialmi.analyse.logistic import Logistic
from trialmi.analyse.mmrm import Mmrm
from trialmi.analyse.model import Model
from trialmi.analyse.multivariate import Multivariate
from trialmi.data.labels import as_number
from trialmi.simulate.generators import Generator
from trialmi.simulate.generators.emax import EmaxGenerator
from trialmi.simulate.outcome import Term


def truth(generator: Generator, model: Model, term: Term) -> float:
    """On the scale of `Replicates`; NaN if it is not known. A test's is 0 where its null hypothesis holds."""
    columns = (*model.outcome_names(), *model.covariate_names())
    if isinstance(model, Multivariate):
        return 0 if generator.alike(columns).all() else nan
    if not isinstance(model, Ancova | Mmrm | Logistic | Emax):
        return nan
    if isinstance(model, Emax):
        return _emax(generator, model, term) if isinstance(generator, EmaxGenerator) and model.outcome == "y" else nan
    if term.quantity == "coefficient":
        return _coefficient(generator, model, term.name)
    arm = list(generator.arms).index(term.name)
    if isinstance(model, Ancova | Mmrm) and _plain(generator, model):
        means = generator.means()[model.outcome]
        return float(means[arm] - means[0])
    # Adjusting for a covariate that moves the outcome changes an odds ratio, even in a randomised trial.
    if isinstance(model, Logistic) and _plain(generator, model) and not any(map(generator.slopes().get, columns)):
        rule = model.responder.rule if model.responder else ("at_most", 0) if _counts_zeros(model) else ("at_least", 1)
        if (log_odds := generator.log_odds(model.outcome, *rule)) is not None:
            return float(log_odds[arm] - log_odds[0])
    # With covariates, the other arms share the slopes, so they must be like the control too.
    alike = generator.alike(columns)
    return 0 if (alike[arm] if _plain(generator, model) or not model.covariate_names() else alike.all()) else nan


def _plain(generator: Generator, model: Ancova | Mmrm | Logistic) -> bool:
    """Whether the model is of a generated outcome, adjusted for nothing that the arm can affect."""
    return model.outcome in generator.means() and set(model.covariate_names()) <= set(generator.baseline)


def _counts_zeros(model: Logistic | Emax) -> bool:
    return as_number(model.event or "") == 0


def _coefficient(generator: Generator, model: Ancova | Mmrm | Logistic, name: str) -> float:
    if not _plain(generator, model):
        return nan
    return float(generator.means()[model.outcome][0]) if name == "(Intercept)" else generator.slopes().get(name, 0)


def _emax(generator: EmaxGenerator, model: Emax, term: Term) -> float:
    """The arms' probabilities are true whatever curve is fitted. The parameters are true only of the right curve."""
    sign = -1 if _counts_zeros(model) else 1
    if term.quantity == "risk_difference":
        risks = generator.means()["y"]
        return sign * float(risks[list(generator.arms).index(term.name)] - risks[0]) + 0.0
    if model.dose not in (None, generator.arm_column) or (model.hill != "estimate" and generator.hill != 1):
        return nan
    known = {"E0": sign * generator.e0, "Emax": sign * generator.emax}
    if generator.emax:  # a flat curve has neither
        known |= {"logED50": log(generator.ed50), "hill": generator.hill}
    return known.get(term.name, nan) + 0.0


def null_holds(value: float, alternative: str) -> bool:
    """False for a truth that is not known."""
    return bool(value == 0 or np.sign(value) == {"greater": -1, "less": 1}.get(alternative))
