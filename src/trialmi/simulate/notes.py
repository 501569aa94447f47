"""What the reader of a simulation must know: where a method falls short, and how far the measures can be trusted."""

from collections.abc import Iterator
from math import isnan

from scipy.special import bdtrc

from trialmi.errors import Note, listing
from trialmi.simulate.check import ample_trials, probe
from trialmi.simulate.spec import SimulationPlan, simulation_of
from trialmi.simulate.summary import Measure, Target
from trialmi.simulate.terms import delta_of

_BY_CHANCE = 0.00135  # one tail beyond three standard errors
_FEW_REPLICATES = 1000
_MANY_FAILURES = 0.01


def study_notes(plan: SimulationPlan, rows: list[Measure], targets: list[Target]) -> tuple[Note, ...]:
    return (*_shortfalls(plan, rows, targets), *_failures(rows), *_cautions(plan), *_limits(plan, targets))


def error_rate(row: Measure) -> float:
    return 1 - row.value if row.measure.endswith("coverage") else row.value


def too_many_errors(row: Measure, confidence: float) -> bool:
    """Whether a coverage, or a rate of false rejections, misses its nominal level by more than chance explains."""
    errors = round(error_rate(row) * row.replicates)
    return errors > 0 and bool(bdtrc(errors - 1, row.replicates, 1 - confidence) < _BY_CHANCE)


def _shortfalls(plan: SimulationPlan, rows: list[Measure], targets: list[Target]) -> Iterator[Note]:
    """An analysis that adjusts for multiplicity promises its level jointly, and any other for each term."""
    nulls = {(target.scenario, target.analysis, target.term) for target in targets if target.null}
    for name, model in plan.analyses.items():
        joint = getattr(model, "multiplicity", "none") != "none"
        own = [row for row in rows if row.analysis == name]
        promises = {
            f"{'joint ' * joint}coverage is below": [
                row for row in own if row.measure == ("joint_coverage" if joint else "coverage")
            ],
            f"{'family-wise' if joint else 'type I'} error rate is above": [
                row
                for row in own
                if (
                    row.measure == "fwer"
                    if joint
                    else row.measure == "power" and (row.scenario, name, row.term) in nulls
                )
            ],
        }
        for what, found in promises.items():
            if missed := [row for row in found if too_many_errors(row, model.confidence)]:
                worst, scenarios = max(missed, key=error_rate), dict.fromkeys(row.scenario for row in missed)
                nominal = model.confidence if "coverage" in what else 1 - model.confidence
                yield Note(
                    f"In analysis '{name}', the {what} the nominal {100 * nominal:g}% by more than Monte Carlo error "
                    f"in scenario {listing(scenarios, most=4)}. At worst it is {100 * worst.value:.1f}%"
                    f"{f', for {worst.term}' if worst.term else ''}.",
                    warning=True,
                )


def _failures(rows: list[Measure]) -> Iterator[Note]:
    failed = [row for row in rows if row.measure == "failed" and row.value]
    for name in dict.fromkeys(row.analysis for row in failed):
        own = [row for row in failed if row.analysis == name]
        worst = max(own, key=lambda row: row.value)
        others = f", and less often in {len(own) - 1} more" * (len(own) > 1)
        yield Note(
            f"Analysis '{name}' failed, wholly or for some terms, in {round(worst.value * worst.replicates):,} of "
            f"{worst.replicates:,} replicates in scenario '{worst.scenario}'{others}. Its measures leave those "
            "results out, which can flatter it.",
            warning=worst.value > _MANY_FAILURES,
        )


def _cautions(plan: SimulationPlan) -> Iterator[Note]:
    """Those of the plan itself, which a large trial would get too."""
    found: dict[Note, dict[str, None]] = {}
    for generator in simulation_of(plan).scenarios.values():
        checked = probe(plan, next(ample_trials(generator)))
        for name, notes in checked.notes.items():
            outline = checked.outlines.get(plan.analyses[name].imputation or "")
            for note in (*notes, *(outline.notes if outline else ())):
                if note.warning:
                    found.setdefault(note, {})[name] = None
    for note, names in found.items():
        yield Note(f"{'Analyses' if len(names) > 1 else 'Analysis'} {listing(names)}: {note.text}")


def _limits(plan: SimulationPlan, targets: list[Target]) -> Iterator[Note]:
    if (replicates := simulation_of(plan).replicates) < _FEW_REPLICATES:
        yield Note(
            f"With {replicates:,} replicates, a true coverage of 95% has a Monte Carlo error of "
            f"{100 * (0.95 * 0.05 / replicates) ** 0.5:.1f} percentage points, so a shortfall can go unseen.",
            warning=True,
        )
    quantities = {target.quantity for target in targets}
    if unknown := [t.analysis for t in targets if isnan(t.truth) and t.spread]:
        yield Note(
            f"The generator does not fix the true value of every term of {listing(dict.fromkeys(unknown))}. Those "
            "terms have no bias, mean squared error or coverage."
        )
    if "odds_ratio" in quantities:
        yield Note("The true values, biases, errors and interval lengths of odds ratios are on the log scale.")
    if "correlation" in quantities:
        yield Note("The standard errors and interval lengths of correlations are on Fisher's z scale.")
    if "parameter" in quantities:
        yield Note(
            "The Emax model gives no p-values, so its power is the share of intervals that exclude 0. That is no test "
            "of an effect unless a scenario with 'emax: 0' shows that it holds its level."
        )
    if any(map(delta_of, plan.analyses.values())):
        yield Note("Under a delta shift the true values stay the generator's, so the bias includes the shift's effect.")
    if unused := [name for name in plan.imputations if all(a.imputation != name for a in plan.analyses.values())]:
        yield Note(f"No analysis uses imputation {listing(unused)}, so it was not run.")
