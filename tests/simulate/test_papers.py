"""The committed studies, and the pages that show them."""

import re
import runpy
from pathlib import Path

import pytest
from simulate.simulated import make_plan

from trialmi import study
from trialmi.plan.yaml_text import parse_yaml
from trialmi.simulate.run import check_simulation

ROOT = Path(__file__).parents[2]
PAPERS = ROOT / "validation" / "papers"
COMPARE = runpy.run_path(str(PAPERS / "compare.py"))


def test_the_page_shows_the_committed_results():
    page = (ROOT / "docs" / "validation.md").read_text(encoding="utf-8")
    assert COMPARE["filled"](page) == page


@pytest.mark.parametrize("name", sorted(path.parent.name for path in PAPERS.glob("*/plan.yaml")))
def test_each_study_has_the_results_of_its_whole_plan(name):
    plan = study.load(PAPERS / name / "plan.yaml")
    rows = [row for row in COMPARE["read"](f"{name}/simulation.csv") if row["measure"] == "failed"]
    assert [(row["scenario"], row["analysis"], int(row["replicates"])) for row in rows] == [
        (scenario, analysis, plan.simulation.replicates)
        for scenario in plan.simulation.scenarios
        for analysis in plan.analyses
    ]


def test_the_default_holds_its_level_at_four_arms_of_ten():
    coverage, error, _ = COMPARE["ours"]("small-trials", "4x10", "default", "", "joint_coverage")
    assert coverage > 0.95 - 2 * error


def test_the_guide_has_a_valid_example_of_each_generator():
    whole, *scenarios = re.findall(
        r"```yaml\n(.*?)```", (ROOT / "docs" / "simulation.md").read_text("utf-8"), re.DOTALL
    )
    plan = study.build(parse_yaml(whole), ROOT)
    check_simulation(plan)
    keys = make_plan().resolved() | {
        "simulation": {"replicates": 1, "scenarios": {f"s{i}": parse_yaml(text) for i, text in enumerate(scenarios)}}
    }
    generators = [*plan.simulation.scenarios.values(), *study.build(keys, ROOT).simulation.scenarios.values()]
    assert {generator.generator for generator in generators} == {"normal", "covariate", "emax", "latent"}
