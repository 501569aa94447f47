"""Tipping points: where an adjusted p-value crosses the significance level, as the active arms' shift varies."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from trialmi.analyse.estimates import Block, Pooling
from trialmi.arrays import Floats, Ints
from trialmi.pool.inference import Inference, infer

_SCAN = 17  # the fewest shifts at which crossings are looked for
_ROUNDS = 60
_TOLERANCE = 1e-7  # of the grid's range, and of the normal score


@dataclass(frozen=True)
class Tipping:
    """One comparison along one line of the grid. `control` is NaN where all arms shift together."""

    visit: str
    term: str
    control: float
    delta: float  # NaN if the conclusion is the same over the whole range
    significant: bool  # at the active arms' shift nearest to 0


def normal_score(result: Inference, pooling: Pooling) -> Floats:
    """The adjusted p-value as a normal deviate, signed if two-sided. It is nearly linear in δ."""
    p = np.clip(result.p_adjusted, 1e-300, 1 - 1e-15)
    return -ndtri(p / 2) * np.sign(result.statistic) if pooling.alternative == "two-sided" else -ndtri(p)


def critical_score(pooling: Pooling) -> float:
    return -ndtri((1 - pooling.confidence) / (2 if pooling.alternative == "two-sided" else 1))


def tipping_points(
    grid: Block, known: Inference, refit: Callable[[Floats], Block], pooling: Pooling, *, together: bool
) -> list[Tipping]:
    """`known` is the inference on `grid`, and `refit` gives the comparisons at any other `(g, 2)` shifts.

    A two-sided comparison can turn from significant to significant the other way between two cells. The signed score
    shows both crossings.
    """
    assert grid.deltas is not None
    actives, controls = np.unique(grid.deltas[:, 1]), np.array([np.nan]) if together else np.unique(grid.deltas[:, 0])
    if len(actives) < 2:
        return []
    low, high = actives[0], actives[-1]
    scan = np.union1d(actives, [np.clip(0, low, high), *np.linspace(low, high, _SCAN if len(actives) < _SCAN else 0)])
    seen = dict(zip(map(tuple, grid.deltas.tolist()), normal_score(known, pooling), strict=True))

    def score(line: Ints, active: Floats) -> Floats:
        cells = list(zip((active if together else controls[line]).tolist(), active.tolist(), strict=True))
        if new := [cell for cell in dict.fromkeys(cells) if cell not in seen]:
            result = infer(refit(np.array(new)), pooling, intervals=False)
            seen.update(zip(new, normal_score(result, pooling), strict=True))
        return np.array([seen[cell] for cell in cells])

    lines = np.arange(len(controls))
    scores = score(lines.repeat(len(scan)), np.tile(scan, len(lines))).reshape(len(lines), len(scan), -1)
    signs, critical = np.array([1, -1] if pooling.alternative == "two-sided" else [1]), critical_score(pooling)
    excess = scores[..., None] * signs - critical  # (lines, scan, k, signs): positive where significant
    line, step, term, side = np.nonzero((excess[:, :-1] > 0) != (excess[:, 1:] > 0))

    def excess_at(rows: Ints, active: Floats) -> Floats:
        return score(line[rows], active)[np.arange(len(rows)), term[rows]] * signs[side[rows]] - critical

    ends = np.array([scan[step], scan[step + 1]])
    values = np.array([excess[line, step, term, side], excess[line, step + 1, term, side]])
    roots = _solve(excess_at, ends, values, _TOLERANCE * (high - low))
    significant = (excess[:, np.abs(scan).argmin()] > 0).any(axis=2)
    return [
        Tipping(
            grid.visit,
            label,
            control,
            min(roots[(line == i) & (term == j)].tolist(), key=abs, default=np.nan),
            bool(significant[i, j]),
        )
        for i, control in enumerate(controls.tolist())
        for j, label in enumerate(grid.terms)
    ]


def _solve(function: Callable[[Ints, Floats], Floats], ends: Floats, values: Floats, width: float) -> Floats:
    """The Illinois method on a batch of brackets `(2, b)`. Late rounds bisect, which suits a responder's steps."""
    (a, b), (fa, fb) = ends, values
    for turn in range(_ROUNDS):
        if not len(rows := np.flatnonzero((np.abs(b - a) > width) & (np.abs(fb) > _TOLERANCE))):
            break
        share = fb[rows] / (fb[rows] - fa[rows]) if turn < 8 else 0.5
        x = b[rows] + share * (a[rows] - b[rows])
        fx = function(rows, x)
        crossed = (fx > 0) != (fb[rows] > 0)
        a[rows], fa[rows] = np.where(crossed, b[rows], a[rows]), np.where(crossed, fb[rows], fa[rows] / 2)
        b[rows], fb[rows] = x, fx
    return b
