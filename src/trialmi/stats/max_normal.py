"""The tail of the largest of k correlated normal variables, without random noise.

Comparisons with one control share a single factor, so their probability is a one-dimensional integral (Dunnett 1955).
Covariates and the between-set variance leave small correlations beyond that factor, which the tetrachoric series
adds, order by order, until its terms vanish. Any other matrix is integrated over a fixed net of directions.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import gammaincc, ndtr, ndtri

from trialmi.arrays import Floats, Ints

_MAX_LOADING = 0.999
# The series' orders to try, for up to so many variables. The number of terms limits them.
_ORDERS = {4: (3, 5, 9, 16), 5: (3, 5, 10), 6: (3, 5, 8), 7: (3, 6), 8: (3, 5), 10: (2, 4), 13: (2, 3), 32: (2,)}


def max_normal_tail(x: Floats, correlation: Floats, *, two_sided: bool) -> Floats:
    """P(max Z > x), or P(max |Z| > x), as `(g, j)` for limits `(j,)` and matrices `(g, k, k)`."""
    tolerance = 2e-6 if correlation.shape[-1] <= 8 else 2e-5
    tails = np.empty((len(correlation), len(x)))
    for row, (matrix, loadings) in enumerate(zip(correlation, _loadings(correlation), strict=True)):
        tail = _by_factor(x, matrix, loadings, two_sided, tolerance)
        tails[row] = _by_directions(x, matrix, two_sided, tolerance) if tail is None else tail
    return tails


def _loadings(correlation: Floats) -> Floats:
    """`(g, k)` loadings whose products fit the correlations by least squares."""
    off = correlation - np.eye(correlation.shape[-1])
    values, vectors = np.linalg.eigh(off)
    loadings = vectors[..., -1] * np.sqrt(np.abs(values[:, -1:]))
    for _ in range(60):
        others = (loadings**2).sum(-1, keepdims=True) - loadings**2
        best = (off * loadings[:, None, :]).sum(-1) / np.maximum(others, 1e-12)
        loadings = np.clip((loadings + best) / 2, -_MAX_LOADING, _MAX_LOADING)
    return loadings


def _by_factor(x: Floats, matrix: Floats, loadings: Floats, two_sided: bool, tolerance: float) -> Floats | None:
    """Integrate over the common factor; None where the series does not settle."""
    k = len(loadings)
    spread = np.sqrt(1 - loadings**2)
    residual = ((matrix - np.outer(loadings, loadings)) / np.outer(spread, spread))[_pairs(k)]
    if np.abs(residual).max() > 0.8:
        return None

    # The trapezoidal rule converges geometrically once its step is below the width of the integrand's edges.
    step = 0.9 * spread.min() / np.sqrt(1 + np.log(k))
    count = int(9 / step)
    z = step * np.arange(0 if two_sided else -count, count + 1)
    weights = step * _density(z) * (np.where(z > 0, 2, 1) if two_sided else 1)
    centre, scale = (loadings[:, None] * z)[:, None, :], spread[:, None, None]
    upper = (x[:, None] - centre) / scale  # (k, j, z)
    lower = (-x[:, None] - centre) / scale if two_sided else None
    outside = ndtr(-upper) if lower is None else ndtr(-upper) + ndtr(lower)
    tail = -np.expm1(np.log1p(-np.minimum(outside, 1 - 1e-16)).sum(0)) @ weights
    if np.abs(residual).sum() < tolerance:
        return tail

    for order in next(orders for most, orders in _ORDERS.items() if k <= most):
        moments = -_hermite_densities(upper, order)
        if lower is not None:
            moments += _hermite_densities(lower, order)
        terms = _series(np.concatenate([1 - outside[None], moments]), weights, residual)
        if np.abs(terms[-1]).max() < tolerance and np.abs(terms[-2]).max() < 50 * tolerance:
            return tail - terms.sum(0)
    return None


def _density(z: Floats) -> Floats:
    return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)


def _hermite_densities(z: Floats, count: int) -> Floats:
    """He_n(z) φ(z) for n below `count`, on a new first axis."""
    values = np.empty((count, *z.shape))
    values[0] = _density(z)
    values[1] = z * values[0]
    for n in range(2, count):
        values[n] = z * values[n - 1] - (n - 1) * values[n - 2]
    return values


@cache
def _pairs(k: int) -> tuple[Ints, Ints]:
    first, second = np.triu_indices(k, 1)
    return first, second


@dataclass(frozen=True)
class _Monomials:
    """The monomials of exp(Σ ρ_ij t_i t_j), order by order, each split between two halves of the variables."""

    successors: list[Ints]  # for each order: the monomial that each (earlier monomial, pair) gives
    starts: Ints  # where each order begins
    left: Ints  # (a, k // 2) powers
    right: Ints  # (b, k - k // 2) powers
    cell: Ints  # each monomial's place in the (a, b) table


@cache
def _monomials(k: int, order: int) -> _Monomials:
    base, half = order + 1, k // 2
    place = base ** np.arange(k)
    first, second = _pairs(k)
    codes, successors = [np.zeros(1, dtype=np.intp)], []
    for _ in range(order):
        unique, inverse = np.unique((codes[-1][:, None] + place[first] + place[second]).ravel(), return_inverse=True)
        codes.append(unique)
        successors.append(inverse)
    high, low = np.divmod(np.concatenate(codes[1:]), base**half)
    (left, row), (right, column) = np.unique(low, return_inverse=True), np.unique(high, return_inverse=True)
    return _Monomials(
        successors,
        np.cumsum([0, *map(len, codes[1:-1])]),
        left[:, None] // place[:half] % base,
        right[:, None] // place[: k - half] % base,
        row * len(right) + column,
    )


def _series(moments: Floats, weights: Floats, residual: Floats) -> Floats:
    """Each order's share `(order, j)` of the probability inside, from Hermite moments `(order + 1, k, j, z)`."""
    order, k, j = len(moments) - 1, moments.shape[1], moments.shape[2]
    monomials = _monomials(k, order)
    coefficients = [np.ones(1)]
    for n, successors in enumerate(monomials.successors, 1):
        coefficients.append(np.bincount(successors, np.outer(coefficients[-1], residual / n).ravel()))
    factors = np.concatenate(coefficients[1:])

    terms = np.empty((j, order))
    chunk = max(1, 500_000 // (len(monomials.left) * len(monomials.right)))
    for start in range(0, j, chunk):
        part = moments[:, :, start : start + chunk]
        left, right = _products(part, monomials.left, 0) * weights, _products(part, monomials.right, k // 2)
        table = left.transpose(1, 0, 2) @ right.transpose(1, 2, 0)
        integrals = table.reshape(len(table), -1)[:, monomials.cell]
        terms[start : start + chunk] = np.add.reduceat(integrals * factors, monomials.starts, axis=1)
    return terms.T


def _products(moments: Floats, powers: Ints, offset: int) -> Floats:
    product = moments[powers[:, 0], offset]
    for i in range(1, powers.shape[1]):
        product *= moments[powers[:, i], offset + i]
    return product


def _by_directions(x: Floats, matrix: Floats, two_sided: bool, tolerance: float) -> Floats:
    """Z is a chi-distributed radius times a direction, and along one direction the probability is exact.

    Blocks of directions are added until their spread shows the tolerance to be met. Singular matrices work too.
    """
    values, vectors = np.linalg.eigh(matrix)
    root = vectors * np.sqrt(np.maximum(values, 0))
    bins = 1024
    reach = np.linspace(0, 1, bins + 1)
    beyond = gammaincc(len(matrix) / 2, (x / np.maximum(reach, 1e-9)[:, None]) ** 2 / 2)
    # A direction whose largest component is negative exceeds a negative limit only at a small radius.
    table = np.concatenate([np.where(x < 0, 1 - beyond[:0:-1], 0), np.where(x < 0, 1, beyond)])

    blocks = []
    while len(blocks) < 4 or (len(blocks) < 128 and np.std(blocks, 0, ddof=1).max() > tolerance * len(blocks) ** 0.5):
        z = root @ _directions(len(matrix), len(blocks))
        top, bottom = z.max(0), z.min(0)
        largest = np.maximum(top, -bottom) if two_sided else np.concatenate([top, -bottom])
        position = np.clip((largest + 1) * bins, 0, 2 * bins - 1e-9)
        cell = position.astype(np.intp)
        size = 2 * bins + 1
        shares = np.bincount(cell, cell + 1 - position, size) + np.bincount(cell + 1, position - cell, size)
        blocks.append(shares @ table / len(largest))
    return np.mean(blocks, 0)


def _directions(k: int, block: int) -> Floats:
    """`(k, 2**18)` unit vectors from a Sobol net whose scrambling is fixed by the block's number."""
    from scipy.stats import qmc  # slow to import, and seldom needed

    z = ndtri(qmc.Sobol(k, rng=block).random_base2(18).T + 2.0**-31)
    return z / np.sqrt((z**2).sum(0))
