"""Write the simulated three-arm trial into this folder: `python data/three-arm/simulate.py`.

A symptom score, on which lower is better, is measured at baseline and at four visits. After each visit a subject may
leave: for lack of efficacy, which is likelier after little improvement; for an adverse event, which is likelier on a
higher dose; or for an unrelated reason. Leaving depends only on what has been observed, so the values are missing at
random, and the true differences from placebo at week 12, had everyone stayed, are −2.5 and −4.
"""

import csv
from pathlib import Path

import numpy as np
from scipy.special import expit

SEED = 1
PER_ARM = 90
VISITS = ("Week 2", "Week 4", "Week 8", "Week 12")
MEAN_CHANGE = {
    "Placebo": (-2.0, -3.5, -4.5, -5.0),
    "Low dose": (-2.5, -4.8, -6.5, -7.5),
    "High dose": (-3.0, -5.6, -7.8, -9.0),
}
SD = np.array([4.0, 5.0, 5.8, 6.3])
CORRELATION = 0.3 + 0.7 * 0.7 ** np.abs(np.subtract.outer(range(4), range(4)))
ADVERSE_EVENT = {"Placebo": 0.01, "Low dose": 0.03, "High dose": 0.06}  # the chance after each visit
UNRELATED = 0.02
MISSED_VISIT = 0.02
STRATEGY = {"Lack of efficacy": "jump_to_reference", "Adverse event": "copy_increments", "Unrelated": "mar"}


def leaving(rng: np.random.Generator, arm: str, change: np.ndarray) -> tuple[int, str]:
    """The number of visits before the subject leaves, and the reason."""
    for done in range(1, len(VISITS)):
        chances = (expit(-2.6 + 0.25 * change[done - 1]), ADVERSE_EVENT[arm], UNRELATED)
        for reason, chance in zip(STRATEGY, chances, strict=True):
            if rng.random() < chance:
                return done, reason
    return len(VISITS), "Completed"


def write(folder: Path) -> None:
    rng = np.random.default_rng(SEED)
    root = SD[:, None] * np.linalg.cholesky(CORRELATION)
    subjects: list[tuple[object, ...]] = [("subject", "arm", "region", "age", "baseline", "reason")]
    visits: list[tuple[object, ...]] = [("subject", "visit", "change")]
    events: list[tuple[object, ...]] = [("subject", "visit", "strategy")]
    for number, arm in enumerate(rng.permutation(list(MEAN_CHANGE) * PER_ARM).tolist(), start=1):
        subject, region = f"S{number:03}", rng.choice(["Americas", "Asia", "Europe"])
        age, baseline = rng.integers(20, 71), round(rng.normal(32, 4))
        mean = np.array(MEAN_CHANGE[arm]) - 0.3 * (baseline - 32) + 0.8 * (region == "Asia")
        change = np.round(mean + root @ rng.standard_normal(len(VISITS)))
        done, reason = leaving(rng, arm, change)
        subjects.append((subject, arm, region, age, baseline, reason))
        for index in range(done):
            if index == done - 1 or rng.random() >= MISSED_VISIT:
                visits.append((subject, VISITS[index], int(change[index])))
        if reason in STRATEGY:
            events.append((subject, VISITS[done], STRATEGY[reason]))
    for name, rows in (("subjects", subjects), ("visits", visits), ("events", events)):
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    write(Path(__file__).parent)
