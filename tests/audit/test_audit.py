import json
import shutil

import pytest
from folders import ROOT, rows

from trialmi.audit.diff import explain
from trialmi.audit.verify import check_files, recompute
from trialmi.cli import main
from trialmi.run import files
from trialmi.run.engine import opened

FORMAT_1 = ROOT / "tests/fixtures/format-1"


def rewrite_manifest(folder, change):
    manifest = json.loads((folder / "manifest.json").read_text())
    change(manifest)
    (folder / "manifest.json").write_text(json.dumps(manifest))


def test_verify_names_any_changed_or_missing_file(study):
    assert check_files(study.out).passed
    for name in set(files.listed(study.out)) - {"manifest.json"}:
        content = (study.out / name).read_bytes()
        (study.out / name).write_bytes(content + b" ")
        assert check_files(study.out).lines[:-1] == [f"changed: {name}"]
        (study.out / name).unlink()
        assert check_files(study.out).lines[:-1] == [f"missing: {name}"]
        (study.out / name).write_bytes(content)


def test_verify_exits_with_1_for_an_added_file_or_a_damaged_manifest(study, capsys):
    (study.out / "figures/extra.png").touch()
    assert main(["verify", str(study.out)]) == 1
    assert "added: figures/extra.png" in capsys.readouterr().out
    rewrite_manifest(study.out, lambda manifest: manifest["outputs"].update({"../../trial.csv": ""}))
    assert main(["verify", str(study.out)]) == 1
    assert "manifest.json is damaged" in capsys.readouterr().err


def test_a_later_format_is_refused(study, capsys):
    rewrite_manifest(study.out, lambda manifest: manifest.update(format_version=99))
    assert main(["verify", str(study.out)]) == 2
    assert "Upgrade" in capsys.readouterr().err


def test_a_moved_folder_recomputes_without_the_original_data(study, tmp_path):
    moved = shutil.move(study.out, tmp_path / "archive")
    (study.home / "trial.csv").unlink()
    before = {name: files.sha256(moved / name) for name in files.listed(moved)}
    assert "are identical" in study.command("verify", moved, "--recompute")
    assert {name: files.sha256(moved / name) for name in files.listed(moved)} == before


@pytest.fixture
def no_computing(finished, monkeypatch):
    """Stand in for the rerun with the folder that it is known to give."""

    def copy(run, cores):
        shutil.copytree(finished.out, run.folder, dirs_exist_ok=True)

    monkeypatch.setattr("trialmi.run.engine.run_snakemake", copy)


@pytest.mark.parametrize(("version", "cause"), [("1.0", "version difference"), (None, "outputs were edited")])
def test_recompute_finds_results_that_the_manifest_vouches_for(study, no_computing, version, cause):
    estimate = rows(study.out / "results.csv")[2]["estimate"]
    study.edit("reports/trial/results.csv", estimate, "9.75")

    def change(manifest):
        manifest["outputs"]["results.csv"] = files.sha256(study.out / "results.csv")
        manifest["software"]["numpy"] = version or manifest["software"]["numpy"]

    rewrite_manifest(study.out, change)
    assert check_files(study.out).passed
    verdict = recompute(study.out)
    assert not verdict.passed
    assert cause in verdict.lines[-1]
    assert any("main, difference, drug: estimate 9.75 -> " in line for line in verdict.lines)


def test_recompute_blames_changed_data_even_beside_other_versions(study, no_computing):
    study.edit("reports/trial/inputs/trial.csv", "001,drug", "001,placebo")
    rewrite_manifest(study.out, lambda manifest: manifest["software"].update(numpy="1.0"))
    verdict = recompute(study.out)
    assert not verdict.passed
    assert "data difference: 'inputs/trial.csv'" in verdict.lines[-1]


def test_diff_of_equal_folders_finds_nothing(study, finished):
    assert [line.split(": ")[1] for line in explain(finished.out, study.out)] == ["no change"] * 5


def test_diff_lists_plan_keys_subjects_arms_and_gaps(study, finished):
    study.edit("reports/trial/inputs/plan.yaml", "m: 4", "m: 9")
    first = ",".join(rows(study.home / "trial.csv")[0].values())
    study.edit("reports/trial/inputs/trial.csv", first, f"{first.replace('placebo', 'drug')}3.5\nNEW,drug,1,2")
    told = "\n".join(explain(finished.out, study.out))
    for line in (
        "imputations.mar.m: 4 -> 9",
        "1 subject added: 'NEW'",
        "000, arm: placebo -> drug",
        "y: missing -> 3.5",
    ):
        assert line in told
    assert "2 cells changed" in told
    assert "does not match its manifest" in told


def test_a_folder_of_format_1_verifies_recomputes_compares_and_takes_a_new_run(finished, tmp_path):
    assert check_files(FORMAT_1).passed
    verdict = recompute(FORMAT_1)
    assert verdict.passed, verdict.lines
    assert "Conclusions: no change" in explain(FORMAT_1, FORMAT_1)
    copy = shutil.copytree(FORMAT_1, tmp_path / "old")
    with opened(finished.home / "config.yaml", copy):
        assert check_files(copy / "last-good").passed
