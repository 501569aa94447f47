"""The benchmark's rows: the work, who else does it, and how much faster we must be."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import ours
import peers
import trials

Generate = Callable[[Path], Path]


@dataclass(frozen=True)
class Workload:
    """`tiny` makes the same work at a size for tests.

    With a `stated` baseline the peer is not run: its time is that multiple of T, mice's time on the regression row,
    and `peer` only supplies answers. Our time is divided by `fits`.
    """

    work: str
    generate: Generate
    tiny: Generate
    ours: Callable[[Path], ours.Work]
    peer_name: str
    peer: peers.Peer
    required: float | None = None  # the least ratio of the peer's time to ours
    stated: float | None = None
    fits: int = 1
    cores: int = 1


def _chained(method: str) -> tuple[Generate, Generate]:
    return partial(trials.chained, n=470, m=100, method=method), partial(trials.chained, n=120, m=40, method=method)


def _repeated(**draws: object) -> tuple[Generate, Generate]:
    return partial(trials.repeated, n=172, draws=draws), partial(trials.repeated, n=60, draws=draws)


_REGRESSION, _PMM, _MICE = _chained("regression"), _chained("pmm"), peers.in_r("chained")

WORKLOADS = {
    "regression": Workload(
        "Chained regression, ANCOVA, pooling: 470 subjects, 9 variables, 5 incomplete, m = 100, 10 iterations",
        *_REGRESSION,
        ours.computed,
        "mice (this time is T)",
        _MICE,
        required=100,
    ),
    "pmm": Workload("The same with PMM", *_PMM, ours.computed, "mice", _MICE, required=40),
    "pmm-statsmodels": Workload(
        "The same with PMM", *_PMM, ours.computed, "statsmodels, 5 of the sets, scaled", peers.statsmodels_pmm
    ),
    "cold-run": Workload(
        "The first row as a whole cold `trialmi run`, both reports included, two cores",
        *_REGRESSION,
        ours.cold_run,
        "mice, which writes no report",
        _MICE,
        required=1 / 0.6,
        cores=2,
    ),
    "tipping": Workload(
        "21 × 21 tipping grid, 5 arms of 20, m = 100, Dunnett-adjusted",
        partial(trials.tipping, m=100, steps=21),
        partial(trials.tipping, m=5, steps=3),
        ours.analysed,
        "lm and mvtnorm, p-values only, 25 of the cells, scaled",
        peers.in_r("tipping"),
        required=100,
    ),
    "dunnett": Workload(
        "Dunnett's p-values and intervals: 5 arms of 20, complete data",
        trials.many_arms,
        trials.many_arms,
        ours.computed,
        "multcomp",
        peers.in_r("dunnett"),
    ),
    "jackknife": Workload(
        "Conditional mean and jackknife: 172 subjects, 4 visits",
        *_repeated(draws="conditional_mean"),
        ours.computed,
        "rbmi",
        peers.in_r("reference_based"),
        required=30,
        stated=1.05,
    ),
    "bayes": Workload(
        "500 reference-based imputations of that trial, analysed and pooled",
        *_repeated(m=500),
        ours.computed,
        "rbmi",
        peers.in_r("reference_based"),
        required=50,
        stated=3.5,
    ),
    "fil": Workload(
        "One FIL fit among 1,000 bootstrap fits, N = 450",
        partial(trials.dose_response, bootstrap=1000),
        partial(trials.dose_response, bootstrap=10),
        ours.computed,
        "ememax",
        peers.in_r("selection"),
        required=200,
        stated=0.16,
        fits=1000,
    ),
    "permutations": Workload(
        "100,000 permutations of the standard multivariate rank test, 99 subjects",
        partial(trials.outcomes, permutations=100_000),
        partial(trials.outcomes, permutations=5000),
        ours.permuted,
        "coin",
        peers.in_r("ranks"),
        required=1,
    ),
    "simulation": Workload(
        "One replicate among 1,000 of the Dunnett study: 3 arms of 50, m = 40",
        partial(trials.simulation, replicates=1000),
        partial(trials.simulation, replicates=50),
        ours.simulated,
        "mice and mvtnorm",
        peers.in_r("simulation"),
        required=100,
        stated=0.029,  # 0.53 s where T was 18 s
        fits=1000,
    ),
    "simulation-lean": Workload(
        "The same replicate",
        partial(trials.simulation, replicates=1000),
        partial(trials.simulation, replicates=50),
        ours.simulated,
        "mice with maxit = 1, and mvtnorm; one among 20",
        peers.in_r("simulation"),
        fits=1000,
    ),
    "idle-run": Workload(
        "A run with nothing to do",
        *_REGRESSION,
        ours.idle_run,
        "Snakemake on an empty workflow",
        peers.empty_workflow,
        required=1 / 1.5,
    ),
}
