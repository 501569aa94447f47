"""Time both sides of the chosen workloads, and tabulate them."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import mkdtemp

from measure import Measured, cores, disagreements, markdown, seconds_text, timed
from peers import Peer
from workloads import WORKLOADS, Generate, Workload


@dataclass(frozen=True)
class Outcome:
    name: str
    workload: Workload
    seconds: float
    peer_seconds: float
    compared: int
    disagreements: list[str]

    @property
    def ratio(self) -> float:
        return self.peer_seconds / self.seconds


def compare(names: Sequence[str], folder: Path) -> Iterator[Outcome]:
    """Rows that share their work share the peer's run too."""

    @cache
    def plan_of(generate: Generate) -> Path:
        return generate(Path(mkdtemp(dir=folder)))

    @cache
    def theirs(peer: Peer, generate: Generate) -> Measured:
        with cores(1):
            return peer(plan_of(generate))

    for name in names:
        print(f"Timing {name}", file=sys.stderr, flush=True)
        workload, unit = WORKLOADS[name], WORKLOADS["regression"]
        with cores(workload.cores):
            own = timed(workload.ours(plan_of(workload.generate)))
        other = theirs(workload.peer, workload.generate)
        baseline = workload.stated * theirs(unit.peer, unit.generate).seconds if workload.stated else other.seconds
        wrong = disagreements(own.answers, other.answers)
        yield Outcome(name, workload, own.seconds / workload.fits, baseline, len(other.answers), wrong)


def table(outcomes: Sequence[Outcome]) -> str:
    headings = ("Row", "Work", "Peer", "Peer's time", "Our time", "Ratio", "Required", "Met", "Answers")
    return markdown(headings, [_row(outcome) for outcome in outcomes])


def _row(outcome: Outcome) -> tuple[str, ...]:
    workload, required = outcome.workload, outcome.workload.required
    agreed = f"{outcome.compared} agree{' with plain R' * bool(workload.stated)}" if outcome.compared else "none"
    return (
        f"`{outcome.name}`",
        workload.work,
        workload.peer_name + (f", not run: stated baseline {workload.stated:g} T" if workload.stated else ""),
        seconds_text(outcome.peer_seconds),
        seconds_text(outcome.seconds),
        _times(outcome.ratio),
        _times(required) if required else "none",
        ("yes" if outcome.ratio >= required else "**no**") if required else "",
        f"**{len(outcome.disagreements)} disagree**" if outcome.disagreements else agreed,
    )


def _times(ratio: float) -> str:
    return f"{ratio:,.0f}×" if ratio >= 100 else f"{ratio:.3g}×"
