"""The binary Emax model, with a selection model for nonignorable missing outcomes (Zhang, Pradhan and Zhao).

Describe the curve with `EmaxModel`. Then `fit_emax` fits counts by dose, and `fit_selection` fits the curve jointly
with a logistic model of missingness. Both fit a batch on a leading axis, and give each fit a `Status`. Equation numbers
in this package are the paper's.
"""

from trialmi.stats.emax.backward import Elimination, Step, select_missingness
from trialmi.stats.emax.bootstrap import Bootstrap, bootstrap_emax
from trialmi.stats.emax.counts import count_by_dose, fit_emax
from trialmi.stats.emax.curve import EmaxModel
from trialmi.stats.emax.results import DoseResponse, EmaxFit, Estimates, SelectionFit, Status, dose_response
from trialmi.stats.emax.selection import fit_selection

__all__ = [
    "Bootstrap",
    "DoseResponse",
    "Elimination",
    "EmaxFit",
    "EmaxModel",
    "Estimates",
    "SelectionFit",
    "Status",
    "Step",
    "bootstrap_emax",
    "count_by_dose",
    "dose_response",
    "fit_emax",
    "fit_selection",
    "select_missingness",
]
