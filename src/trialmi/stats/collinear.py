"""Which columns of a design determine each other."""

from collections.abc import Sequence

import numpy as np

from trialmi.arrays import Floats
from trialmi.errors import listing

_TOLERANCE = 1e-5  # of a column's spread; wide enough for values that were stored in single precision


def dependent_columns(x: Floats) -> list[int]:
    """The first set of columns of `x (n, p)` that are linearly dependent, given an intercept; empty if none.

    A single column is a constant one.
    """
    centred = x - x.mean(axis=0)
    lengths = np.sqrt((centred**2).sum(axis=0))
    for constant in np.flatnonzero(lengths <= 1e-13 * np.sqrt((x**2).sum(axis=0))):
        return [int(constant)]
    triangle = np.linalg.qr(centred / lengths, mode="r")
    pivots = np.zeros(x.shape[1])
    pivots[: len(triangle)] = np.abs(np.diagonal(triangle))
    for last in np.flatnonzero(pivots < _TOLERANCE):
        weights = np.abs(np.linalg.solve(triangle[:last, :last], triangle[:last, last]))
        return [*np.flatnonzero(weights > 1e-4 * weights.max()).tolist(), int(last)]
    return []


def collinear(names: Sequence[str]) -> str:
    """What to tell the user about the columns that `dependent_columns` found."""
    if len(names) == 1:
        return f"{names[0]} is the same for everyone. Remove it from the model, or merge rare levels."
    return f"{listing(names, quote=False)} are collinear: the others determine each. Remove one from the model."
