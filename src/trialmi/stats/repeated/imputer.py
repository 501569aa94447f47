"""From the model's parameters to imputed values, under each subject's strategy."""

from dataclasses import dataclass, replace

import numpy as np

from trialmi.arrays import Bools, Floats, Ints
from trialmi.stats.repeated.failures import NoEarlierMeanError
from trialmi.stats.repeated.model import Model, RepeatedData, standardise
from trialmi.stats.repeated.patterns import partition
from trialmi.stats.repeated.strategies import STRATEGIES, Events, Normal


@dataclass(frozen=True)
class _Alike:
    """Subjects who share one conditional covariance."""

    arm: int
    strategy: str
    event: int
    missing: Bools  # (v,)
    predictors: Floats  # (s, k)
    values: Floats  # (s, observed visits)
    cells: Ints  # (s, missing visits): positions among all gaps


@dataclass(frozen=True)
class Imputer:
    """The imputation model, which sees no value after a non-MAR event, and the gaps that it is to fill."""

    model: Model
    gaps: int
    reference: int
    classes: tuple[_Alike, ...]

    def fill(self, beta: Floats, sigma: Floats, *, noise: Floats | None = None) -> Floats:
        """`(b, gaps)` for standardised `beta (b, p)` and `sigma (b, groups, v, v)`.

        Gives conditional means, or draws if there is standard normal `noise (b, gaps)`. Both are conditional on all of
        a subject's observed values, those after the event included.
        """
        table = self.model.table(beta)
        by_arm = np.broadcast_to(self.model.unit**2 * sigma, (len(beta), self.model.arms, *sigma.shape[2:]))
        filled = np.empty((len(beta), self.gaps))
        for alike in self.classes:
            own = Normal(alike.predictors @ table, by_arm[:, alike.arm])
            shift = table[:, self.reference] - table[:, alike.arm]
            reference = Normal(own.mean + shift[:, None], by_arm[:, self.reference])
            joint = STRATEGIES[alike.strategy](own, reference, alike.event)
            mean, root = _condition(joint, alike.missing, alike.values)
            filled[:, alike.cells] = mean if noise is None else mean + noise.take(alike.cells, axis=1) @ root.mT
        return filled


def imputer(data: RepeatedData, events: Events, *, by_arm: bool) -> Imputer:
    """Set aside the values that the fit may not see, and sort the subjects with gaps into classes."""
    visits = data.y.shape[1]
    departure = events.departure(visits)
    strategy = np.where(departure < visits, np.asarray(events.strategy, dtype=str), "mar")
    if stranded := np.flatnonzero((strategy == "last_mean") & (departure == 0)).tolist():
        raise NoEarlierMeanError(subjects=tuple(stranded))
    fitted = np.where(np.arange(visits) < departure[:, None], data.y, np.nan)
    model = standardise(replace(data, y=fitted), by_arm=by_arm)

    missing = np.isnan(data.y)
    position = np.cumsum(missing).reshape(missing.shape) - 1
    names, code = np.unique(strategy, return_inverse=True)
    classes = []
    for key, subjects in zip(*partition(np.column_stack([data.arm, code, departure, missing])), strict=True):
        gaps = missing[subjects[0]]
        if gaps.any():
            values, cells = data.y[subjects][:, ~gaps], position[subjects][:, gaps]
            classes.append(_Alike(key[0], names[key[1]], key[2], gaps, model.predictors[subjects], values, cells))
    return Imputer(model, int(missing.sum()), events.reference, tuple(classes))


def _condition(joint: Normal, missing: Bools, values: Floats) -> tuple[Floats, Floats]:
    """The mean `(b, s, d)` of the d missing visits given the others, and a Cholesky factor `(b, d, d)`."""
    order, seen = np.argsort(missing, kind="stable"), values.shape[1]
    root = np.linalg.cholesky(joint.covariance[:, order[:, None], order])
    slopes = np.linalg.solve(root[:, :seen, :seen].mT, root[:, seen:, :seen].mT)
    mean = joint.mean.take(order, axis=-1)
    return mean[..., seen:] + (values - mean[..., :seen]) @ slopes, root[:, seen:, seen:].astype(float)
