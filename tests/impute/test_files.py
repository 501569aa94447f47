"""Plans that read files: the order and names of things, and sets made elsewhere."""

import pandas as pd
import pytest
from invented import frames, impute, mixed, numbers, run_on
from numpy.testing import assert_allclose, assert_array_equal

from trialmi import study

TRIAL = mixed()
TABLE = next(frames(TRIAL, None)).assign(id=range(1, TRIAL.n + 1))


def rows(folder, table, imputation, analysis, names=("i", "a"), **data):
    table.to_csv(folder / "trial.csv", index=False)
    tree = {
        "seed": 1,
        "data": {"file": "trial.csv", "subject": "id", "arm": "arm", "control": 0} | data,
        "imputations": {names[0]: imputation},
        "analyses": {names[1]: {"model": "ancova", "imputation": names[0]} | analysis},
    }
    plan = study.build(tree, folder)
    return study.compute(plan, study.read(plan)).results[names[1]]


@pytest.mark.parametrize("method", ["regression", "pmm", "propensity"])
def test_order_and_names_change_nothing(method, tmp_path):
    def results(table, y, z, site, names):
        imputation = {"method": method, "variables": [y, z, site], "m": 3, "iterations": 2}
        analysis = {"outcome": y, "covariates": [site, z]}
        return numbers(rows(tmp_path, table, imputation, analysis, names, categorical=site).rows)

    other = TABLE.sample(frac=1, random_state=1).iloc[:, ::-1].rename(columns={"y": "b", "z": "a (%)", "site": "zz"})
    assert_array_equal(results(TABLE, "y", "z", "site", "ia"), results(other, "b", "a (%)", "zz", "qp"))


def test_supplied_sets_are_pooled_like_our_own(tmp_path):
    sets = impute(TRIAL, method="regression", variables=["y", "z"], m=3)
    stacked = [
        frame[["arm", "y", "z"]].assign(id=TABLE.id, **{".imp": i}) for i, frame in enumerate(frames(TRIAL, sets), 1)
    ]
    pd.concat(stacked).to_csv(tmp_path / "sets.csv", index=False)
    supplied, analysis = {"method": "supplied", "file": "sets.csv"}, {"outcome": "y", "covariates": "z"}
    found = rows(tmp_path, TABLE, supplied, analysis)
    assert_allclose(numbers(found.rows), numbers(run_on(TRIAL, sets, **analysis).rows), rtol=1e-9)
