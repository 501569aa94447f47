"""Write answers.csv: the peers' answers to the tiny workloads. Needs R."""

import csv
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

HERE = Path(__file__).parent

if __name__ == "__main__":
    sys.path.append(str(HERE.parents[1] / "benchmarks"))
    from workloads import WORKLOADS

    with (HERE / "answers.csv").open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["workload", "name", "value", "error"])
        for name, workload in WORKLOADS.items():
            with TemporaryDirectory() as folder:
                answers = workload.peer(workload.tiny(Path(folder))).answers
            writer.writerows([name, key, *answer] for key, answer in answers.items())
