"""A plan's stages joined up in memory. The workflow's steps and the Python interface both go through here."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from math import nan
from pathlib import Path
from typing import Any

from trialmi.analyse.estimates import Estimates
from trialmi.analyse.model import Model
from trialmi.analyse.models import MODELS
from trialmi.analyse.regression import Fitted, Regression
from trialmi.data.trial import Trial
from trialmi.errors import InputError, Note, Problems, within
from trialmi.impute.imputations import Completed, Imputations
from trialmi.impute.imputer import Imputer
from trialmi.impute.methods import METHODS
from trialmi.plan.context import Context
from trialmi.plan.plan import Plan, build_plan
from trialmi.plan.yaml_text import Tree, read_yaml
from trialmi.pool.results import Results, Shifting, pool
from trialmi.simulate.run import check_simulation
from trialmi.simulate.spec import Simulation, parse_simulation

Study = Plan[Imputer, Model, Simulation]


@dataclass(frozen=True)
class Findings:
    """Everything that a trial's figures and report are made from. The dictionaries follow the plan's order."""

    plan: Study
    trial: Trial
    imputations: dict[str, Imputations]
    results: dict[str, Results]


def build(tree: Tree | Mapping[str, Any], folder: Path, problems: Problems | None = None) -> Study:
    """With `problems`, return what is valid and add the rest to them."""
    found = problems or Problems()
    plan = build_plan(tree, folder, methods=METHODS, models=MODELS, simulation=parse_simulation, problems=found)
    if problems is None:
        found.raise_any()
    return plan


def load(path: Path, problems: Problems | None = None) -> Study:
    return build(read_yaml(path), path.absolute().parent, problems)


def read(plan: Study) -> Trial:
    from trialmi.data.assemble import read_trial

    if plan.data is None:
        raise InputError("this plan is a simulation, and has no data.")
    return read_trial(plan.data, plan.context.locate)


def check(plan: Study, trial: Trial) -> list[Note]:
    """Raise one `InputError` with the problems of every imputation and analysis, or return their cautions."""
    problems, outlines, notes = Problems(), {}, {}
    for name, imputer in plan.imputations.items():
        with problems.collect(f"imputations.{name}"):
            outlines[name] = imputer.check(trial, plan.context)
    for name, model in plan.analyses.items():
        with problems.collect(f"analyses.{name}"):
            if model.imputation is None or model.imputation in outlines:
                notes[name] = model.check(trial, outlines.get(model.imputation or ""))
            else:
                for column in (*model.outcome_names(), *model.covariate_names()):
                    with problems.collect(f"analyses.{name}"):
                        if column != trial.arm_column:
                            trial.variable(column)
    problems.raise_any()
    return gather_notes(plan, trial, {name: outline.notes for name, outline in outlines.items()}, notes)


def check_all(plan: Study) -> list[Note]:
    """Check a trial or a simulation, as far as a plan that may be only partly valid allows."""
    if plan.simulation and plan.analyses:
        known = {name: model for name, model in plan.analyses.items() if model.imputation in (None, *plan.imputations)}
        check_simulation(replace(plan, analyses=known))
    return check(plan, read(plan)) if plan.data else []


def gather_notes(
    plan: Study, trial: Trial, imputations: Mapping[str, tuple[Note, ...]], analyses: Mapping[str, tuple[Note, ...]]
) -> list[Note]:
    """The data's notes, then those of each imputation and analysis, under its key in the plan."""
    notes = [*trial.notes, *(note for name in used_variables(plan, trial) for note in trial.variables[name].notes)]
    for section, by_name in (("imputations", imputations), ("analyses", analyses)):
        notes += [Note(f"{section}.{name}: {note.text}", note.warning) for name in by_name for note in by_name[name]]
    return list(dict.fromkeys(notes))


def analyse(name: str, model: Model, data: Completed, context: Context) -> Estimates:
    with within(f"analyses.{name}"):
        cautions = model.check(data.trial, data.imputations.outline if data.imputations else None)
        estimates = model.estimate(data, context)
    return replace(estimates, notes=(*cautions, *estimates.notes))


def conclude(name: str, model: Model, data: Completed, estimates: Estimates) -> Results:
    """Pool, and under delta solve for the tipping points."""
    shifting = None
    if isinstance(model, Regression) and model.delta:

        @cache
        def fitted(visit: str) -> Fitted:
            return model.fit(data, data.trial.visits_of(model.outcome).index(visit))

        shifting = Shifting(lambda visit, deltas: fitted(visit).comparisons(deltas), model.delta.together)
    with within(f"analyses.{name}"):
        return pool(estimates, m=data.imputations.outline.m if data.imputations else nan, shifting=shifting)


def compute(plan: Study, trial: Trial) -> Findings:
    """Run every imputation and analysis, and write no file."""
    check(plan, trial)
    imputations, results = {}, {}
    for name, imputer in plan.imputations.items():
        with within(f"imputations.{name}"):
            imputations[name] = imputer.impute(trial, plan.context)
    for name, model in plan.analyses.items():
        data = Completed(trial, imputations.get(model.imputation or ""))
        results[name] = conclude(name, model, data, analyse(name, model, data, plan.context))
    return Findings(plan, trial, imputations, results)


def used_variables(plan: Study, trial: Trial) -> tuple[str, ...]:
    """The outcomes in the plan's order, then the covariates, then the other variables of the imputations."""
    names = [name for model in plan.analyses.values() for name in model.outcome_names()]
    names += [name for model in plan.analyses.values() for name in model.covariate_names()]
    names += [name for imputer in plan.imputations.values() for name in imputer.variable_names()]
    return tuple(name for name in dict.fromkeys(names) if name in trial.variables)
