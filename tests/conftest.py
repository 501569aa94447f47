import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # tests run in parallel, and steps compute on one thread

import shutil

import pytest
from filelock import FileLock
from folders import Study


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A study that has been run, once for all workers. Tests must not change it."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    home = shared / "Trial A (sponsor's) {x} $HOME"
    with FileLock(shared / "finished.lock"):
        if not (Study(home).out / "manifest.json").exists():
            Study.create(home).run("--cores", 2)
    return Study(home)


@pytest.fixture
def study(finished, tmp_path):
    """A copy to change."""
    return Study(shutil.copytree(finished.home, tmp_path / "study"))
