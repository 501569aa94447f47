"""Time trialmi beside its peers, and print a Markdown table. Exits 1 if any answers disagree."""

import argparse
import os
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory


def main() -> int:
    # Numerical libraries read these when they are first imported.
    os.environ.update(dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
    from compare import compare, table
    from measure import hardware
    from peers import r_versions
    from workloads import WORKLOADS

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(WORKLOADS)}; by default all")
    names = parser.parse_args().rows or list(WORKLOADS)
    if unknown := [name for name in names if name not in WORKLOADS]:
        parser.error(f"there is no row '{unknown[0]}'. Choose from {', '.join(WORKLOADS)}")
    if not shutil.which("Rscript"):
        parser.error("the peers need R, with the packages named in benchmarks/R/versions.R")

    versions = r_versions()
    with TemporaryDirectory() as folder:
        outcomes = list(compare(names, Path(folder)))
    print(table(outcomes), end="\n\n")
    print("The ratio is the peer's time over ours. Each side has one core, unless the row says otherwise.", end="\n\n")
    print(hardware(), versions)
    wrong = [f"{outcome.name}: {line}" for outcome in outcomes for line in outcome.disagreements]
    for line in wrong:
        print(line, file=sys.stderr)
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
