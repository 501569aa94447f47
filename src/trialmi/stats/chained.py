"""Chained equations (van Buuren et al. 2006), for a batch of sets at once.

The state is a standardised design `(m, p, n)` and its cross-products. A regression on the observed rows needs only
those cross-products less the missing rows' share, so a step costs little more than reading the missing rows.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from trialmi.arrays import Floats, Ints
from trialmi.errors import InputError, within
from trialmi.stats.categories import draw_logits
from trialmi.stats.donors import STRATA, bootstrap_donors, match, score_strata
from trialmi.stats.logistic import fit_logistic
from trialmi.stats.streams import Streams

Method = Literal["regression", "pmm", "propensity", "logistic", "multinomial", "ordinal"]
CATEGORY_METHODS = ("logistic", "multinomial", "ordinal")

_SINGULAR = 1e-11  # the share of a column's sum of squares that the earlier columns must leave


class Term:
    """A column of the data, `(n,)` with NaN for gaps, and its coding as predictors."""

    def __init__(self, label: str, values: Floats, method: Method, *, category: bool) -> None:
        self.label, self.values, self.method = label, values, method
        self.missing = np.isnan(values)
        self.gaps = np.flatnonzero(self.missing)
        self.observed = values[~self.missing]
        self.levels = np.unique(self.observed) if category or method in CATEGORY_METHODS else np.empty(0)
        self.category = category
        coded = self._code(self.observed)
        self.width = len(coded)
        self.centre, self.spread = coded.mean(axis=1, keepdims=True), coded.std(axis=1, keepdims=True)
        self.spread[self.spread == 0] = 1

    def standardise(self, values: Floats) -> Floats:
        """`(..., width, k)` predictors for values `(..., k)`."""
        return (self._code(values) - self.centre) / self.spread

    def _code(self, values: Floats) -> Floats:
        return (values[..., None, :] == self.levels[1:, None]) * 1.0 if self.category else values[..., None, :]


@dataclass
class Chains:
    """By the position of each incomplete term."""

    filled: dict[int, Floats] = field(default_factory=dict)  # (m, gaps)
    margins: dict[int, Floats] = field(default_factory=dict)  # (m, gaps), for logistic draws
    sums: dict[int, Floats] = field(default_factory=dict)  # (m, iterations, 2): of the filled values and their squares
    fewest_donors: dict[int, int] = field(default_factory=dict)  # in a propensity stratum


def run_chains(
    terms: Sequence[Term], arm: Ints, streams: Streams, *, iterations: int, donors: int, across_arms: bool
) -> Chains:
    """Impute each incomplete term in turn from the arm and all the others.

    The chains start from random observed values. With one incomplete term a single pass is exact, and is all that runs.
    """
    state = _State(terms, arm, streams, donors, across_arms)
    if len(state.incomplete) == 1:
        state.draw(state.incomplete[0])
        return state.chains
    for j in state.incomplete:
        observed = terms[j].observed
        state.store(j, observed[(streams.uniform(len(terms[j].gaps)) * len(observed)).astype(np.intp)])
        state.chains.sums[j] = np.empty((len(streams), iterations, 2))
    for iteration in range(iterations):
        for j in state.incomplete:
            values = state.draw(j)
            state.store(j, values)
            state.chains.sums[j][:, iteration] = np.column_stack([values.sum(axis=1), (values**2).sum(axis=1)])
    return state.chains


class _State:
    def __init__(self, terms: Sequence[Term], arm: Ints, streams: Streams, donors: int, across_arms: bool) -> None:
        self.terms, self.arm, self.streams, self.donors, self.across_arms = terms, arm, streams, donors, across_arms
        self.incomplete = [j for j, term in enumerate(terms) if len(term.gaps)]
        self.chains = Chains()
        self.starts: dict[int, Floats] = {}

        arms = Term("", arm * 1.0, "multinomial", category=True)
        parts = [np.ones((1, len(arm))), *(np.nan_to_num(term.standardise(term.values)) for term in (arms, *terms))]
        ends = np.cumsum([len(part) for part in parts])
        self.spans = [slice(end - term.width, end) for term, end in zip(terms, ends[2:], strict=True)]
        self.others = [np.r_[: span.start, span.stop : ends[-1]] for span in self.spans]
        design, copies = np.concatenate(parts), len(streams) if len(self.incomplete) > 1 else 1
        self.design = np.tile(design, (copies, 1, 1))
        self.products = np.tile(design @ design.T, (copies, 1, 1))

    def store(self, j: int, values: Floats) -> None:
        span, term = self.spans[j], self.terms[j]
        self.design[:, span, term.gaps] = term.standardise(values)
        products = self.design @ self.design[:, span].mT
        self.products[:, :, span], self.products[:, span] = products, products.mT

    def draw(self, j: int) -> Floats:
        term = self.terms[j]
        if not term.width:  # a category of which one level was observed
            values = np.full((len(self.streams), len(term.gaps)), term.levels[0])
        elif term.method == "propensity":
            values = self._propensity(j)
        else:
            with within(term.label):
                values = self._category(j) if term.method in CATEGORY_METHODS else self._linear(j)
        self.chains.filled[j] = values
        return values

    def _linear(self, j: int) -> Floats:
        """Draw σ² and β from their posterior (Rubin 1987, p. 167); then add residuals, or match on the predictions."""
        term, others = self.terms[j], self.others[j]
        p, order = len(others), np.append(others, self.spans[j].start)
        lacking = self.design.take(term.gaps, axis=2)
        products = (self.products - lacking @ lacking.mT)[:, order[:, None], order]
        root = _cholesky(products)
        sigma = root[:, p, p] / np.sqrt(self.streams.chisquare(len(term.observed) - p))
        noise = sigma[:, None] * self.streams.normal(p + (len(term.gaps) if term.method == "regression" else 0))

        # With X'X = LL', the root's last row is L'β̂, and a draw adds σz to it.
        inverse = np.linalg.inv(root[:, :p, :p])
        drawn = np.zeros((len(sigma), 1, self.design.shape[1]))
        drawn[..., others] = (root[:, p, :p] + noise[:, :p])[:, None] @ inverse
        predicted = (drawn @ lacking)[:, 0]
        if term.method == "regression":
            return term.centre + term.spread * (predicted + noise[:, p:])
        fitted = np.zeros_like(drawn[: len(root)])
        fitted[..., others] = root[:, p:, :p] @ inverse
        return term.observed[match((fitted @ self.design)[:, 0, ~term.missing], predicted, self.donors, self.streams)]

    def _category(self, j: int) -> Floats:
        term, x = self.terms[j], self.design[:, self.others[j]]
        draw = draw_logits(
            np.compress(~term.missing, x, axis=2).mT,
            np.searchsorted(term.levels, term.observed),
            x.take(term.gaps, axis=2).mT,
            levels=len(term.levels),
            ordered=term.method == "ordinal",
            streams=self.streams,
            start=self.starts.get(j),
        )
        self.starts[j] = draw.estimate
        if draw.margin is not None:
            self.chains.margins[j] = draw.margin
        return term.levels[draw.values]

    def _propensity(self, j: int) -> Floats:
        term, arms = self.terms[j], np.unique(self.arm)
        if len(self.terms) == 1:
            score = (np.bincount(self.arm, term.missing) / np.maximum(np.bincount(self.arm), 1))[self.arm][None]
        else:
            # Firth's penalty keeps the score finite where an arm or a level has no missing value.
            x = self.design[:, self.others[j]].mT
            fit = fit_logistic(x, np.broadcast_to(term.missing, x.shape[:2]), firth=True, start=self.starts.get(j))
            if not fit.converged.all():
                raise InputError(f"the propensity model of {term.label} did not converge. Use fewer variables.")
            self.starts[j] = fit.coefficients
            score = (x @ fit.coefficients[..., None])[..., 0]
        if self.across_arms:
            stratum = score_strata(score, term.missing, split_ties=True)
        else:
            stratum = np.empty(score.shape, np.intp)
            for arm in arms:
                own = self.arm == arm
                stratum[:, own] = arm * STRATA + score_strata(score[:, own], term.missing[own], split_ties=False)
        donors, self.chains.fewest_donors[j] = bootstrap_donors(stratum, term.missing, self.streams)
        return term.observed[donors]


def _cholesky(products: Floats) -> Floats:
    try:
        root = np.linalg.cholesky(products)
        if (np.diagonal(root, axis1=1, axis2=2) ** 2 > _SINGULAR * np.diagonal(products, axis1=1, axis2=2)).all():
            return root
    except np.linalg.LinAlgError:
        pass
    raise InputError(
        "the variables of its imputation model became collinear as they were filled in. Remove a variable that the "
        "others determine, or merge rare levels."
    )
