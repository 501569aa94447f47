"""Write rehabilitation.csv: an invented three-arm trial with skewed, counted and ordered outcomes, and gaps."""

from pathlib import Path

import numpy as np

ARMS = {"Usual care": 0.0, "Home exercise": 0.25, "Supervised exercise": 0.6}
PAIN = ("none", "mild", "moderate", "severe")


def write(folder: Path) -> None:
    rng = np.random.default_rng(46)
    lines = ["id,arm,site,walk_metres,falls,pain"]
    for number, (arm, benefit) in enumerate([item for item in ARMS.items() for _ in range(50)], 1):
        site = ("North", "South")[number % 2]
        fitness = benefit + 0.7 * rng.normal() + 0.7 * rng.normal(size=3)
        outcomes = (
            round(200 * np.exp(0.45 * fitness[0])),
            rng.poisson(1.5 * np.exp(-0.6 * fitness[1])),
            PAIN[int(np.searchsorted([-1, 0, 1], -fitness[2]))],
        )
        # The South site misses more assessments, whatever their values.
        missed = rng.random(3) < np.array([0.2, 0.05, 0.15]) * (1.5 if site == "South" else 0.7)
        cells = ("" if gap else str(value) for value, gap in zip(outcomes, missed, strict=True))
        lines.append(",".join([f"R{number:03}", arm, site, *cells]))
    (folder / "rehabilitation.csv").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    write(Path(__file__).parent)
