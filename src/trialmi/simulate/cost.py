"""Cut a scenario's replicates into blocks of about ten seconds.

The times are rough guesses from the plan, never measurements, so that the blocks are the same on any machine.
"""

from trialmi.analyse.ancova import Ancova
from trialmi.analyse.emax import Emax
from trialmi.analyse.logistic import Logistic
from trialmi.analyse.model import Model
from trialmi.analyse.multivariate import Multivariate
from trialmi.impute.chained import Chained
from trialmi.impute.imputer import Imputer
from trialmi.impute.longitudinal import Longitudinal
from trialmi.simulate.generators import Generator
from trialmi.simulate.spec import SimulationPlan, simulation_of, used_imputations
from trialmi.simulate.terms import cell_tags

_BLOCK_MS = 15_000
_SIZES = (5000, 2500, 1000, 500, 250, 100, 50, 25, 10, 5, 2, 1)


def blocks(plan: SimulationPlan, scenario: str) -> list[range]:
    """Replicate numbers from 0. Only the last block depends on how many replicates the plan asks for."""
    simulation, imputers = simulation_of(plan), used_imputations(plan)
    generator, total = simulation.scenarios[scenario], simulation.replicates
    cost = sum(_imputing(imputer, generator) for imputer in imputers.values())
    for model in plan.analyses.values():
        cost += _analysing(model, generator, getattr(imputers.get(model.imputation or ""), "m", 1))
    size = next((size for size in _SIZES if size * cost <= _BLOCK_MS), 1)
    return [range(first, min(first + size, total)) for first in range(0, total, size)]


def _imputing(imputer: Imputer, generator: Generator) -> float:
    """Milliseconds for one replicate."""
    if isinstance(imputer, Longitudinal):
        return 20 + 0.1 * generator.n
    if not isinstance(imputer, Chained):
        return 0.2
    incomplete = len(set(generator.incomplete) & set(imputer.variables))
    steps = incomplete * imputer.iterations if incomplete > 1 else incomplete
    return 1 + imputer.m * (0.02 + steps * (0.01 + 5e-5 * generator.n))


def _analysing(model: Model, generator: Generator, sets: int) -> float:
    cells, values = len(cell_tags(model)), sets * generator.n
    pooling = 0.1 * len(generator.arms) * cells
    if isinstance(model, Ancova):
        return 0.7 + pooling + 3e-5 * values
    if isinstance(model, Logistic):
        return pooling + cells * (2 + 5e-4 * values)
    if isinstance(model, Emax):
        if model.missingness is None:
            return 10 + 0.2 * (sets + model.bootstrap)
        return 30 * (1 + len(model.missingness) * bool(model.select)) + 0.01 * generator.n * model.bootstrap
    if isinstance(model, Multivariate):
        return 5 + 1e-4 * model.permutations * generator.n
    return 3 + 3e-5 * values
