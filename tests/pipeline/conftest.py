import shutil

import pytest

from mortality_assets.cli.main import main
from tests.small_study import write_study


@pytest.fixture(scope="session")
def _built_once(tmp_path_factory):
    place = tmp_path_factory.mktemp("built")
    write_study(place / "small")
    assert main(["run", str(place / "small"), "--home", str(place / "home"), "--jobs", "1"]) == 0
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
