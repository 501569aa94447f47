"""Which of an analysis's results a simulation follows, and what it calls them."""

from trialmi.analyse.ancova import Ancova
from trialmi.analyse.delta import delta_of
from trialmi.analyse.emax import Emax
from trialmi.analyse.model import Model
from trialmi.analyse.multivariate import Multivariate
from trialmi.data.labels import number_label
from trialmi.simulate.outcome import Term
from trialmi.simulate.summary import COMPARISONS

_TAGS = {"coefficient": "coefficient", "permutation_test": "permutation"}
_QUANTITIES = ("parameter", *COMPARISONS, "coefficient", "correlation", "test", "permutation_test")
_RANK_TESTS = ("emkw_weighted", "emkw_unweighted", "mkw", "wilks")


def followed(model: Model, lead: str) -> tuple[str, ...]:
    """The quantities, given the one that leads the analysis."""
    if isinstance(model, Emax):
        return "parameter", lead
    if isinstance(model, Multivariate):
        return "test", lead
    return (lead, "coefficient") if isinstance(model, Ancova) and model.covariates else (lead,)


def expected(model: Model) -> list[Term]:
    """The terms that a model omits where the data cannot give them. That is a failure, even if it always happens."""
    quantities = ("test", "permutation_test") if isinstance(model, Multivariate) else ()
    return [Term(quantity, name) for quantity in quantities for name in _RANK_TESTS]


def cell_tags(model: Model) -> list[str]:
    """What tells the cells of a delta grid apart. One cell needs nothing."""
    delta = delta_of(model)
    if delta is None or len(grid := delta.grid()) == 1:
        return [""]
    if delta.together:
        return [f"delta={number_label(active)}" for _, active in grid]
    return [f"delta_control={number_label(control)} delta_active={number_label(active)}" for control, active in grid]


def label(name: str, *tags: str) -> str:
    """A `term` of `simulation.csv`, such as `high`, `high [delta=-5]` or `mkw [permutation]`."""
    return " ".join(filter(None, [name, *(f"[{tag}]" for tag in tags if tag)]))


def term_label(term: Term, cells: list[str]) -> str:
    return label(term.name, _TAGS.get(term.quantity, ""), cells[term.cell])


def place(term: Term) -> tuple[int, int]:
    """A key for sorting that does not depend on which terms the first replicate had. Ties keep the model's order."""
    return term.cell, _QUANTITIES.index(term.quantity)
