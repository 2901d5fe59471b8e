import shutil

import pytest

from mortality_assets.cli.main import main
from tests.small_study import SIZES
from tests.support import PROGRAM, ROOT


@pytest.fixture(scope="session")
def after_a_run(once):
    """Gives the folder with the small study of this size and its home. Not to be changed."""

    def built(size="whole"):
        def fill(place):
            study = SIZES[size](place / "small")
            assert main(["run", str(study), "--home", str(place / "home"), "--jobs", "1"]) == 0

        return once(f"small-{size}", fill)

    return built


@pytest.fixture
def size():
    """The marks ``one_period`` and ``one_partition`` choose another."""
    return "whole"


@pytest.fixture
def small(after_a_run, size, tmp_path, home):
    """The small study, up to date in this test's home."""
    shutil.copytree(after_a_run(size) / "home", home)
    return shutil.copytree(after_a_run(size) / "small", tmp_path / "small")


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
