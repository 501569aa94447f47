"""`model: logistic`."""

from hashlib import blake2b
from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from trialmi.analyse.estimates import Block, Estimates, JointTest, Row
from trialmi.analyse.regression import Regression, cell_rows
from trialmi.analyse.sample import Sample
from trialmi.arrays import Floats, Ints
from trialmi.data.binary import distinct_values, event_values, value_label
from trialmi.data.labels import number_label
from trialmi.data.trial import Trial
from trialmi.details import Prose, paragraph
from trialmi.errors import InputError, Note, listing
from trialmi.impute.imputations import Outline
from trialmi.plan.context import Context
from trialmi.plan.section import Section
from trialmi.references import FIRTH
from trialmi.stats import risks
from trialmi.stats.logistic import LogisticFit, fit_logistic
from trialmi.stats.special import chdtrc, ndtr

_REMEMBERED = 100_000  # fits
_RULES = {"below": np.less, "above": np.greater, "at_most": np.less_equal, "at_least": np.greater_equal}


class Responder(Section):
    below: float | None = None
    above: float | None = None
    at_most: float | None = None
    at_least: float | None = None

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if len(self.model_dump(exclude_none=True)) != 1:
            raise ValueError(f"give exactly one of {listing(_RULES, last='or')}")
        return self

    @property
    def rule(self) -> tuple[str, float]:
        return next(iter(self.model_dump(exclude_none=True).items()))


class Logistic(Regression):
    lead: ClassVar[str] = "odds_ratio"

    event: str | None = None
    responder: Responder | None = None
    firth: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.event is not None and self.responder:
            raise ValueError("give either 'event', for a binary outcome, or 'responder', for a numeric one")
        if self.firth and {"d3", "d4"} & set(self.tests):
            raise ValueError("D3 and D4 need maximum likelihood. With 'firth', use the tests d1 or d2")
        return self

    def _check_model(self, trial: Trial, outline: Outline | None) -> tuple[Note, ...]:
        variable = trial.variables[self.outcome]
        imputed = outline is not None and self.outcome in outline.fills
        if self.responder:
            if variable.levels is not None:
                raise InputError(f"responder: '{self.outcome}' is a category. Name its 'event' instead.")
            if self.delta and outline and self.outcome in outline.binary:
                raise InputError(f"responder: '{self.outcome}' is imputed as binary. Name its 'event' instead.")
            return ()
        event_values(variable, self.event)
        if outline and self.outcome in outline.continuous:
            raise self.not_binary(f"'{self.outcome}'")
        if outline and imputed and self.delta and self.outcome not in outline.binary:
            raise InputError(
                f"delta: δ shifts the log odds of a binary outcome's draw, and imputation '{self.imputation}' has no "
                f"such draw. Impute '{self.outcome}' by chained equations, with the method 'logistic'."
            )
        return ()

    def _check_sample(self, sample: Sample) -> None:
        if sample.complete_cases().all():
            _Fitted(self, sample, None).comparisons(None)
        elif not len(sample.outcome.gaps) and not self.firth:
            fitted = _Fitted(self, sample, None)
            fitted.require_both_outcomes(fitted.events(slice(0, 1), None), 0, None)

    def not_binary(self, label: str) -> InputError:
        return InputError(
            f"imputation '{self.imputation}' fills {label} with values other than its two. Impute it by a method for "
            "binary outcomes, such as 'logistic', 'pmm' or 'nonresponder'."
        )

    def _fit(self, sample: Sample, shifts: Floats | None) -> "_Fitted":
        return _Fitted(self, sample, shifts)

    def describe(self, trial: Trial, outline: Outline | None) -> Prose:
        variable = trial.variables[self.outcome]
        if self.responder:
            rule, limit = self.responder.rule
            event = f"{variable.title} {rule.replace('_', ' ')} {number_label(limit).replace('-', '−')}"
        else:
            value = event_values(variable, self.event)[1]
            event = f"{variable.title} = {'yes' if np.isnan(value) else value_label(variable, value)}"
        conditional = outline is not None and outline.rule == "jackknife"
        prose = paragraph(
            f"The response, {event}, was analysed by logistic regression{self._adjustment(trial)}.",
            "The likelihood was penalised by Firth's (1993) method." * self.firth,
            "Response was derived after the numeric outcome had been imputed." * bool(self.responder and outline),
            "A missing outcome entered as its conditional probability of response." * conditional,
            "Odds ratios were estimated on the log scale. Each arm's response probability, and its difference from the "
            "control's, was standardised over all subjects analysed, with a delta-method variance.",
            citing=(FIRTH,) * self.firth,
        )
        shifted = (
            "each imputed value, before response was derived," if self.responder else "each imputed value's log odds"
        )
        return prose + self.delta.describe(shifted) if self.delta else prose


class _Fitted:
    def __init__(self, spec: Logistic, sample: Sample, shifts: Floats | None) -> None:
        self.spec, self.sample, self.shifts, self.arms = spec, sample, shifts, sample.data.trial.arms
        self.df = float(sample.n - sample.p) if sample.data.rule == "rubin" else np.inf
        # Fits use standardised covariates, as a covariance would lose its digits to a large offset.
        x, covariates = sample.design(slice(0, 1))[0], slice(1, sample.p - sample.k)
        self._centre, self._unit = np.zeros(sample.p), np.ones(sample.p)
        self._centre[covariates], self._unit[covariates] = x[:, covariates].mean(axis=0), x[:, covariates].std(axis=0)
        self._known: dict[tuple[int, bytes], Floats] = {}
        if not spec.responder:
            variable = sample.data.trial.variables[spec.outcome]
            self.other, self.event = event_values(variable, spec.event)
            if not np.isin(sample.outcome.filled, [*distinct_values(variable), self.other, self.event]).all():
                raise spec.not_binary(sample.label)

    def _design(self, sets: slice) -> Floats:
        return (self.sample.design(sets) - self._centre) / self._unit

    def events(self, sets: slice, delta: Floats | None) -> Floats:
        """`(sets, n)`: 1 for a response and 0 for none; for a conditional mean, the probability of response."""
        sample, imputations, gaps = self.sample, self.sample.data.imputations, self.sample.outcome.gaps
        shift = np.zeros(sample.n) if delta is None or self.shifts is None else delta @ self.shifts
        values = np.broadcast_to(sample.outcome.take(sets), (sets.stop - sets.start, sample.n))
        if self.spec.responder:
            rule, limit = self.spec.responder.rule
            events = _RULES[rule](_shifted(values, shift, limit), limit) * 1.0
            if imputations and len(gaps) and sample.data.rule == "jackknife":
                z = (limit - (values + shift)[:, gaps]) / sample.by_gap(imputations.spread, sets)
                events[:, gaps] = ndtr(z if rule in ("below", "at_most") else -z)
            return events
        events = (values == self.event) * 1.0
        if imputations and shift.any():
            towards = 1 if self.event > self.other else -1
            events[:, gaps] = towards * sample.by_gap(imputations.margins, sets) + shift[gaps] > 0
        return events

    def require_both_outcomes(self, y: Floats, index: int, delta: Floats | None) -> None:
        sample, weights = self.sample, self.sample.weights(slice(index, index + 1))
        kept = np.ones(sample.n) if weights is None else weights[0]
        rates = np.bincount(sample.arm, y[0] * kept) / np.maximum(np.bincount(sample.arm, kept), 1)
        if (extreme := (rates == 0) | (rates == 1)).any():
            arm = int(extreme.argmax())
            raise InputError(
                f"{self._where(index, delta)}, {'every' if rates[arm] else 'no'} subject of arm '{self.arms[arm]}' has "
                f"the response in {sample.label}, so an odds ratio is infinite (separation). Set 'firth: true' for "
                "finite estimates."
            )

    def _where(self, index: int, delta: Floats | None) -> str:
        at = "" if delta is None else f" at δ = {delta[0]:g} (control) and {delta[1]:g} (active)"
        return self.sample.set_name(index) + at

    def _solve(self, x: Floats, y: Floats, sets: Ints, weights: Floats | None, delta: Floats | None) -> LogisticFit:
        sample = self.sample
        fit = fit_logistic(x, y, weights=weights, firth=self.spec.firth)
        for i in np.flatnonzero(~fit.converged).tolist():
            index = int(sets[i])
            if fit.aliased[i]:
                raise sample.singular(index)
            if self.spec.firth:
                raise InputError(f"{self._where(index, delta)}, the fit did not converge. Use fewer covariates.")
            self.require_both_outcomes(y[i : i + 1], index, delta)
            size = np.sqrt(np.diagonal(fit.covariance[i]))[1:] * x[min(i, len(x) - 1)].std(axis=0)[1:]
            names = [name for name, s in zip(sample.names[1:], size, strict=True) if s > 1e-3 * size.max()]
            raise InputError(
                f"{self._where(index, delta)}, {listing(names)} can predict the response in {sample.label} perfectly "
                "(separation). Set 'firth: true' for finite estimates, or merge rare levels."
            )
        return fit

    def _log_odds(self, delta: Floats | None) -> tuple[Floats, Floats]:
        """Near a tipping point few sets' responses change from one shift to the next, so fits are remembered."""
        sample, k, keys = self.sample, self.sample.k, []
        for sets in sample.blocks():
            y, weights = self.events(sets, delta), sample.weights(sets)
            own = [(i, blake2b(row.tobytes()).digest()) for i, row in enumerate(y[:, sample.outcome.gaps], sets.start)]
            if len(new := np.flatnonzero([key not in self._known for key in own])):
                x = self._design(sets)
                x, weights = x if len(x) == 1 else x[new], None if weights is None else weights[new]
                fit = self._solve(x, y[new], sets.start + new, weights, delta)
                packed = np.concatenate([fit.coefficients[:, None, -k:], fit.covariance[:, -k:, -k:]], axis=1)
                self._known.update(zip((own[i] for i in new), packed, strict=True))
            keys += own
        packed = np.array([self._known[key] for key in keys])
        if len(self._known) > _REMEMBERED:
            self._known.clear()
        return packed[:, 0], packed[:, 1:]

    def comparisons(self, deltas: Floats | None) -> Block:
        cells = [self._log_odds(delta) for delta in ([None] if deltas is None else deltas)]
        estimate, covariance = map(np.array, zip(*cells, strict=True))
        return self._odds_ratios(estimate, covariance, deltas)

    def _odds_ratios(self, estimate: Floats, covariance: Floats, deltas: Floats | None) -> Block:
        sample = self.sample
        return Block("odds_ratio", self.arms[1:], estimate, covariance, self.df, sample.n, sample.visit, deltas, "log")

    def _cell(self, delta: Floats | None) -> list[Floats]:
        """Each set's coefficients and their variances, the log odds ratios' covariance, the risks and theirs."""
        sample, k, parts = self.sample, self.sample.k, []
        to_units = np.diag(1 / self._unit)
        to_units[0] -= self._centre / self._unit
        for sets in sample.blocks():
            x, y = self._design(sets), self.events(sets, delta)
            weights = sample.weights(sets)
            fit = self._solve(x, y, np.arange(sets.start, sets.stop), weights, delta)
            risk = risks.standardised(x, fit, k, weights)
            beta = (to_units @ fit.coefficients[..., None])[..., 0]
            variances = (to_units @ fit.covariance * to_units).sum(axis=2)
            parts.append((beta, variances, fit.covariance[:, -k:, -k:], *risk))
        return list(map(np.concatenate, zip(*parts, strict=True)))

    def estimates(self, deltas: Floats | None, context: Context) -> Estimates:
        sample, k, cells, ratios = self.sample, self.sample.k, [], []
        rule, grid = sample.data.rule, [None] if deltas is None else list(deltas)
        for delta in grid:
            cells.append(self._cell(delta))
            if rule == "single" or {"d3", "d4"} & set(self.spec.tests):
                every = slice(0, sample.data.sets)
                x, y = self._design(every), self.events(every, delta)
                ratios.append(risks.likelihood_ratios(x, y, k, firth=self.spec.firth))
            context.progress(len(cells), len(grid))
        beta, variances, covariance, risk, spread = map(np.array, zip(*cells, strict=True))
        odds, contrast = self._odds_ratios(beta[..., -k:], covariance, deltas), np.c_[-np.ones(k), np.eye(k)]
        order, shared = sample.coefficient_order, (self.df, sample.n, sample.visit, deltas)
        blocks = (
            Block("probability", self.arms, risk, np.diagonal(spread, 0, 2, 3), *shared, "proportion", tested=False),
            odds,
            Block("risk_difference", self.arms[1:], risk @ contrast.T, contrast @ spread @ contrast.T, *shared),
            Block(
                "coefficient", tuple(sample.names[i] for i in order), beta[..., order], variances[..., order], *shared
            ),
        )
        likelihoods = [np.array(part) for part in zip(*ratios, strict=True)]
        rows, tests = list[Row](), []
        if rule == "single":
            template, statistic = Row("test", "lr", sample.visit, df_num=k, n=sample.n), likelihoods[0][:, 0]
            rows += cell_rows(template, deltas, statistic, chdtrc(k, statistic))
        elif self.spec.tests:
            tests.append(JointTest(self.spec.tests, odds, *likelihoods))
        analysed, notes = tuple(sample.sizes.tolist()), tuple(sample.notes())
        return Estimates(
            self.spec.pooling(rule), self.spec.lead, blocks, tuple(tests), tuple(rows), analysed=analysed, notes=notes
        )


def _shifted(values: Floats, shift: Floats, limit: float) -> Floats:
    """A sum such as 0.1 + 0.2 that misses the limit by rounding alone is at the limit."""
    shifted = values + shift
    return np.where((shift != 0) & (np.abs(shifted - limit) <= 1e-15 * (np.abs(shift) + abs(limit))), limit, shifted)
