"""Our side of each benchmark runs at a tiny size, and gives the answers that its peer gave."""

import csv
import sys
from math import nan
from pathlib import Path

import pytest
from compare import Outcome, table
from measure import disagreements
from scaling import usage_of
from workloads import WORKLOADS

# An empty workflow has no answers, and a run with nothing to do must leave the first run's.
ANSWERED_BY = {"idle-run": "cold-run", "simulation-lean": "simulation"}


def recorded(name):
    with (Path(__file__).parent / "answers.csv").open(newline="") as file:
        lines = [line for line in csv.DictReader(file) if line["workload"] == ANSWERED_BY.get(name, name)]
    return {line["name"]: (float(line["value"]), float(line["error"])) for line in lines}


@pytest.mark.parametrize("name", [name for name in WORKLOADS if name != "cold-run"])  # idle-run begins with it
def test_our_side_agrees_with_the_peer(name, tmp_path):
    workload, theirs = WORKLOADS[name], recorded(name)
    assert theirs
    assert disagreements(workload.ours(workload.tiny(tmp_path))(), theirs) == []


def test_answers_disagree_if_far_off_undefined_or_absent():
    ours = {"near": (1.4, 0.3), "far": (1.6, 0.3), "undefined": (nan, 0)}
    theirs = dict.fromkeys(["near", "far", "undefined", "absent"], (1.0, 0.4))
    assert [line.split()[0] for line in disagreements(ours, theirs)] == ["far", "undefined", "absent"]


def test_the_table_shows_ratios_stated_baselines_and_misses():
    met = Outcome("jackknife", WORKLOADS["jackknife"], 0.5, 21, 1, [])
    missed = Outcome("cold-run", WORKLOADS["cold-run"], 16, 20, 2, ["wrong"])
    first, second = table([met, missed]).splitlines()[2:]
    assert "stated baseline 1.05 T | 21 s | 0.5 s | 42× | 30× | yes | 1 agree" in first
    assert "| 1.25× | 1.67× | **no** | **1 disagree** |" in second


def test_peak_memory_counts_a_process_that_the_command_starts():
    inner = "x = b'1' * 2**28"
    outer = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {inner!r}])"
    assert usage_of([sys.executable, "-c", outer]).largest >= 2**28


def test_peak_memory_leaves_out_the_measuring_process():
    held = b"1" * 2**27
    assert usage_of([sys.executable, "-c", "pass"]).largest < len(held) / 2


def test_a_failed_run_is_not_measured():
    with pytest.raises(RuntimeError, match="broken"):
        usage_of([sys.executable, "-c", "raise SystemExit('bro' + 'ken')"])
