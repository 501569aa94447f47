import ast
import re

import pytest
from folders import ROOT

PACKAGE = ROOT / "src/trialmi"
STAGES = [
    "stats",
    "plan",
    "data",
    "impute",
    "analyse",
    "pool",
    "simulate",
    "study",
    "figures",
    "report",
    "run",
    "audit",
    "cli",
]


@pytest.mark.parametrize("stage", STAGES)
def test_no_stage_imports_a_later_one(stage):
    paths = [*PACKAGE.glob(f"{stage}/**/*.py"), *PACKAGE.glob(f"{stage}.py")]
    nodes = (node for path in paths for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    names = (f"{node.module}.{name.name}" for node in nodes if isinstance(node, ast.ImportFrom) for name in node.names)
    imported = {name.split(".")[1] for name in names if name.startswith("trialmi.")}
    assert imported
    assert not imported & set(STAGES[STAGES.index(stage) + 1 :])


def test_the_manuals_links_lead_to_files():
    pages = [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
    links = [
        (page, link)
        for page in pages
        for link in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    ]
    assert links
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []
