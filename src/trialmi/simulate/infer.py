"""Pool the estimates of many replicates at once. Each gets the numbers that it would get alone."""

import re
from dataclasses import replace
from math import isnan

import numpy as np

from trialmi.analyse.estimates import Block, Estimates, Pooling, Row
from trialmi.analyse.model import Model
from trialmi.analyse.regression import Regression
from trialmi.arrays import Floats
from trialmi.errors import InputError
from trialmi.impute.imputations import Completed
from trialmi.plan.context import Context
from trialmi.pool.inference import infer
from trialmi.simulate.outcome import FIELDS, Replicates, Term
from trialmi.simulate.terms import expected, followed

FAILURES = (InputError, np.linalg.LinAlgError)


def reason(error: Exception) -> str:
    """Why a replicate failed, in words that replicates with the same cause share."""
    return _general(
        error.problems[0] if isinstance(error, InputError) else f"a matrix could not be factored ({error})."
    )


def _general(text: str) -> str:
    return re.sub(
        r"in [\d,]+ of the ([\d,]+)", r"in some of the \1", re.sub(r"imputed set \d+", "an imputed set", text)
    )


def essentials(model: Model, data: Completed, context: Context) -> Estimates:
    """Fit the model, and keep the results that are followed, with its warnings if any of them is undetermined."""
    if isinstance(model, Regression) and followed(model, model.lead) == (model.lead,):
        # The same fit as in `estimate`, which would go on to LS means and effect sizes.
        comparisons = model.fit(data, 0).comparisons(model.delta.grid() if model.delta else None)
        return Estimates(model.pooling(data.rule), model.lead, (comparisons,))
    estimates = model.estimate(data, context)
    wanted, arm_column = followed(model, estimates.lead), data.trial.arm_column
    blocks = [block for block in estimates.blocks if block.quantity in wanted]
    undetermined = any(np.isnan(block.variance).any() for block in blocks)
    return Estimates(
        estimates.pooling,
        estimates.lead,
        tuple(_without(block, f"{arm_column}=") if block.quantity == "coefficient" else block for block in blocks),
        rows=tuple(row for row in estimates.rows if row.quantity in wanted),
        notes=tuple(note for note in estimates.notes if note.warning and undetermined),
    )


def _without(block: Block, prefix: str) -> Block:
    """The arms' coefficients only repeat their differences."""
    kept = [j for j, term in enumerate(block.terms) if not term.startswith(prefix)]
    terms = tuple(block.terms[j] for j in kept)
    return replace(block, terms=terms, estimate=block.estimate[..., kept], variance=block.variance[..., kept])


def infer_replicates(model: Model, fits: list[Estimates | str]) -> Replicates:
    """`fits` holds each replicate's `essentials`, or the reason that it has none."""
    errors = [fit if isinstance(fit, str) else _first_warning(fit) for fit in fits]
    found: dict[Term, Floats] = {}

    def column(term: Term) -> Floats:
        if term not in found:
            found[term] = np.full((len(fits), len(FIELDS)), np.nan)
        return found[term]

    for term in expected(model):
        column(term)
    batches: dict[tuple[object, ...], dict[int, Block]] = {}
    for i, fit in enumerate(fits):
        if not isinstance(fit, str):
            rule = fit.pooling.rule
            for block in fit.blocks:
                batches.setdefault((block.quantity, block.terms, block.variance.shape), {})[i] = block
            for row in fit.rows:
                column(Term(row.quantity, row.term))[i] = _row_values(row)
    for batch in batches.values():
        first, pooling = next(iter(batch.values())), model.pooling(rule)
        try:
            values = _infer(list(batch.values()), pooling)
        except np.linalg.LinAlgError:
            values = np.full((len(batch), len(first.estimate), len(first.terms), len(FIELDS)), np.nan)
            for position, (i, block) in enumerate(batch.items()):
                try:
                    values[position] = _infer([block], pooling)[0]
                except np.linalg.LinAlgError as error:
                    errors[i] = reason(error)
        for cell, j in np.ndindex(values.shape[1:3]):
            column(Term(first.quantity, first.terms[j], cell))[list(batch)] = values[:, cell, j]

    values = np.stack(list(found.values()), axis=1) if found else np.empty((len(fits), 0, len(FIELDS)))
    return Replicates(tuple(found), values, tuple(errors))


def _first_warning(fit: Estimates) -> str:
    return _general(fit.notes[0].text.split(". ")[0].rstrip(".") + ".") if fit.notes else ""


def _row_values(row: Row) -> tuple[float, ...]:
    p = row.p_value if isnan(row.p_adjusted) else row.p_adjusted
    return row.estimate, row.std_error, row.conf_low, row.conf_high, p


def _infer(blocks: list[Block], pooling: Pooling) -> Floats:
    """`(replicates, cells, terms, FIELDS)`. The replicates take the place of the cells of one long delta grid."""
    g, _, k = blocks[0].estimate.shape
    stacked = replace(
        blocks[0],
        estimate=np.concatenate([block.estimate for block in blocks]),
        variance=np.concatenate([block.variance for block in blocks]),
        df=np.concatenate([np.full((g, k), block.df, dtype=float) for block in blocks]),
        deltas=None,
        scale="identity",
    )
    result = infer(stacked, pooling)
    p = result.p_adjusted if stacked.family else result.p_value
    values = np.stack([result.estimate, result.std_error, result.conf_low, result.conf_high, p], axis=-1)
    return values.reshape(len(blocks), g, k, len(FIELDS))
