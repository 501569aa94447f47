"""The stored R values agree with the product, and the dossier says so only when they do."""

import csv
import shutil
from math import inf, nan

import pytest
from agreement import CASES, Check, case_folders, run_case
from dossier import write_dossier
from pypdf import PdfReader


@pytest.mark.parametrize("folder", case_folders(), ids=lambda folder: folder.name)
def test_results_agree_with_r(folder):
    case = run_case(folder)
    assert case.errors == ()
    assert [check for method in case.methods for check in method.checks if not check.passed] == []
    assert case.methods
    assert case.passed


@pytest.mark.parametrize(
    ("ours", "reference", "tolerance", "passed"),
    [
        (1.05, 1, 0.1, True),
        (0.85, 1, 0.1, False),
        (nan, 1, 0.1, False),
        (inf, 1, 0.1, False),
        (inf, inf, 0, True),
        (-inf, inf, 0, False),
        (1e300, inf, 0, False),
    ],
)
def test_a_value_passes_only_within_its_tolerance(ours, reference, tolerance, passed):
    assert Check(("",) * 6, "estimate", ours, reference, "closed form", tolerance).passed is passed


@pytest.fixture
def case(tmp_path):
    shutil.copytree(CASES.parent / "data", tmp_path / "data")
    return shutil.copytree(CASES / "variances", tmp_path / "cases" / "variances")


def dossier_of(case, out):
    """Whether it passed, the table's rows, and the text of the HTML and of the PDF."""
    passed = write_dossier([case], out)
    with (out / "validation.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    pdf = " ".join(" ".join(page.extract_text().split()) for page in PdfReader(out / "validation.pdf").pages)
    return passed, rows, [(out / "validation.html").read_text(encoding="utf-8"), pdf]


def test_the_dossier_lists_each_method_with_its_reference(case, tmp_path):
    passed, rows, texts = dossier_of(case, tmp_path / "out")
    assert passed
    assert len(rows) == len((case / "reference.csv").read_text().splitlines()) - 1
    assert {row["result"] for row in rows} == {"pass"}
    for text in texts:
        assert f"All {len(rows)} values" in text
        assert "Dunnett with unequal variances and covariates" in text
        assert "sandwich::vcovHC" in text
        assert "FAIL" not in text


def test_a_changed_method_fails_the_dossier(case, tmp_path):
    plan = case / "two-arms.yaml"
    plan.write_text(plan.read_text().replace("variance: unequal", "variance: equal"))
    passed, rows, texts = dossier_of(case, tmp_path / "out")
    assert not passed
    assert {row["analysis"] for row in rows if row["result"] == "FAIL"} == {"welch"}
    for text in texts:
        assert "Validation failed: 7 of" in text
        assert "Values that disagree" in text


def test_a_plan_that_cannot_run_fails_the_dossier_with_its_message(case, tmp_path):
    (tmp_path / "data" / "trial-sets.csv").unlink()
    passed, rows, texts = dossier_of(case, tmp_path / "out")
    assert not passed
    assert {row["analysis"] for row in rows if row["result"] == "pass"} == {"welch"}
    assert all("trial-sets.csv" in text for text in texts)
