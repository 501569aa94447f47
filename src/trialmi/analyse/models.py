"""The analysis models, by the plan's `model`."""

from trialmi.analyse.ancova import Ancova
from trialmi.analyse.correlation import Correlation
from trialmi.analyse.emax import Emax
from trialmi.analyse.logistic import Logistic
from trialmi.analyse.mmrm import Mmrm
from trialmi.analyse.model import Model
from trialmi.analyse.multivariate import Multivariate

MODELS: dict[str, type[Model]] = {
    "ancova": Ancova,
    "logistic": Logistic,
    "correlation": Correlation,
    "mmrm": Mmrm,
    "emax": Emax,
    "multivariate": Multivariate,
}
