import os
import shutil

import pytest
from filelock import FileLock

from mortality_assets.cli.main import main
from tests.small_study import write_study
from tests.support import PROGRAM, ROOT


@pytest.fixture(scope="session")
def _built_once(tmp_path_factory):
    """Built by the first worker that needs it, for all of them."""
    own = tmp_path_factory.getbasetemp()
    place = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "small-built"
    with FileLock(f"{place}.lock"):
        if not (place / "done").exists():
            shutil.rmtree(place, ignore_errors=True)
            study = write_study(place / "small")
            assert main(["run", str(study), "--home", str(place / "home"), "--jobs", "1"]) == 0
            (place / "done").touch()
    return place


@pytest.fixture
def small(_built_once, tmp_path, home):
    """The small study, up to date in this test's home."""
    shutil.copytree(_built_once / "home", home)
    return shutil.copytree(_built_once / "small", tmp_path / "small")


@pytest.fixture
def rerun(small, mortality):
    """Run the small study, expect an exit status, and return the JSON."""

    def run(status=0):
        outcome = mortality("run", small, "--json", "--jobs", "1")
        assert outcome.status == status, outcome.err
        return outcome.json()

    return run


@pytest.fixture
def blank_charts(monkeypatch):
    """Charts and long sheets take a third of a run, and are no subject of these tests."""
    monkeypatch.setattr("mortality_assets.publish.chart_cache.svg", lambda *_: "<svg/>")
    monkeypatch.setattr("mortality_assets.publish.chart_cache._kept", {})
    monkeypatch.setattr("mortality_assets.publish.documents._MOST_CELLS", 100)
    monkeypatch.setenv(PROGRAM, "tests.pipeline.without_charts")
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
