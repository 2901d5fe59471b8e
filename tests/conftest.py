import json
import math
import shutil
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from mortality_assets.cli.main import main
from tests.support import ROOT

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_make_parametrize_id(val, argname):
    """A packed file holds its time, and parallel workers must give a test the same name."""
    return argname if isinstance(val, bytes) else None


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    def json(self):
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """No test touches the state of the person who runs it."""
    monkeypatch.setenv("MORTALITY_HOME", str(tmp_path / "home"))
    monkeypatch.delenv("MORTALITY_STORE", raising=False)
    return tmp_path / "home"


@pytest.fixture
def mortality(capsys, monkeypatch):
    """Run the command in this process. Parallel tests leave no core for drawing charts."""
    monkeypatch.setattr("mortality_assets.publish.chart_cache.CHARTS_WORTH_A_WORKER", math.inf)

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def example(tmp_path):
    """Copy a bundled study, to edit."""
    return lambda name: shutil.copytree(ROOT / "data" / name, tmp_path / name)


@pytest.fixture(scope="session")
def external():
    """Other people's files, which the project may read but must not contain."""
    folder = ROOT.parent / "shared" / "data" / "external"
    if not folder.is_dir():
        pytest.skip("the third-party files in ../shared/data/external are absent")
    return folder
