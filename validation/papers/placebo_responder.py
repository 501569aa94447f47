"""The Emax study at N = 150, among the trials in which some placebo subject was observed to respond."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from trialmi import study
from trialmi.simulate.generators.emax import EmaxGenerator
from trialmi.simulate.run import generate, run_block
from trialmi.simulate.spec import simulation_of

if __name__ == "__main__":
    plan = study.load(Path(__file__).parent / "emax" / "plan.yaml")
    plan = replace(plan, analyses={name: model for name, model in plan.analyses.items() if name != "MI"})
    simulation = simulation_of(plan)
    generator, replicates = simulation.scenarios["n150"], range(simulation.replicates)
    assert isinstance(generator, EmaxGenerator)
    trials = (generate(generator, plan.seed, replicate)[0] for replicate in replicates)
    kept = np.array([(trial.variables["y"].values[trial.arm == 0] == 1).any() for trial in trials])
    print(f"{1 - kept.mean():.1%} of trials have no observed placebo responder")
    for name, found in run_block(plan, "n150", replicates).analyses.items():
        estimate, error = found.values[kept, [term.name for term in found.terms].index("E0"), :2].T
        print(f"{name}: MSE of E0 {np.mean((estimate[~np.isnan(error)] - generator.e0) ** 2):.3f}")
