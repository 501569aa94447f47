"""Timing, the cores that work may use, and the comparison of two sides' answers."""

import os
import platform
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from math import hypot
from pathlib import Path
from statistics import median
from time import perf_counter

_MOST_RUNS = 9
_FEWEST_RUNS = 3
_ENOUGH_SECONDS = 2.0

# By name, a value and how far from the truth its own method may leave it.
Answers = dict[str, tuple[float, float]]


@dataclass(frozen=True)
class Measured:
    seconds: float
    answers: Answers


def timed(work: Callable[[], Answers]) -> Measured:
    """The median of several runs, after one that warms the imports and caches."""
    answers, times = work(), list[float]()
    while len(times) < _FEWEST_RUNS or (len(times) < _MOST_RUNS and sum(times) < _ENOUGH_SECONDS):
        start = perf_counter()
        work()
        times.append(perf_counter() - start)
    return Measured(median(times), answers)


def disagreements(ours: Answers, theirs: Answers) -> list[str]:
    """Each of their answers that ours lacks, or misses by more than the two errors allow."""
    found = []
    for name, (value, error) in theirs.items():
        own, own_error = ours.get(name, (float("nan"), 0))
        if not abs(own - value) <= (allowed := hypot(error, own_error)):
            found.append(f"{name} is {own:.8g} against {value:.8g}, with {allowed:.2g} allowed")
    return found


@contextmanager
def cores(count: int) -> Iterator[None]:
    """Hold this process, and those that it starts, to `count` cores. Only Linux can."""
    if sys.platform != "linux":
        yield
        return
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def output_of(command: Sequence[object], folder: Path) -> str:
    done = subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def installed(program: str) -> Path:
    """A command from this Python's environment."""
    return Path(sys.executable).parent / program


def run_command(plan: Path, out: Path, count: int) -> list[str]:
    return [str(part) for part in (installed("trialmi"), "run", plan, "--out", out, "--cores", count)]


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    software = ", ".join(f"{name} {version(name)}" for name in ("trialmi", "numpy", "scipy", "snakemake"))
    return (
        f"{names[0] if names else platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()}. "
        f"Python {platform.python_version()}, {software}."
    )


def markdown(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (headings, ["---"] * len(headings), *rows))


def seconds_text(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.1 else f"{seconds:.3g} s" if seconds < 100 else f"{seconds:.0f} s"
