import json
import os
import re
import shutil
import sys
import tomllib
from dataclasses import dataclass

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

from mortality_assets import plugins
from mortality_assets.cli.main import main
from mortality_assets.processes import collect_garbage_rarely
from tests.publish.support import refresh
from tests.support import ROOT

collect_garbage_rarely()
# The tests themselves use every core. Those of workers ask for them.
os.environ["MORTALITY_JOBS"] = "1"
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


#: These start first, so that no core waits for one of them at the end.
_LONGEST = ("test_browser.py", "test_the_wheel", "test_any_sequence")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not any(name in item.nodeid for name in _LONGEST))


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
def mortality(capsys):
    """Run the command in this process."""

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def example(tmp_path):
    """Copy a bundled study, to edit. Its segments are left out, unless they are asked for."""

    def copy(name, segments=False):
        folder = shutil.copytree(ROOT / "data" / name, tmp_path / name)
        if not segments:
            text = (folder / "study.toml").read_text(encoding="utf-8")
            plain = re.sub(r"^\[(segment|checks\.segment).*\n(?:(?!\[).*\n)*", "", text, flags=re.M)
            (folder / "study.toml").write_text(plain, encoding="utf-8")
        return folder

    return copy


@pytest.fixture(scope="session")
def once(tmp_path_factory):
    """Gives the folder of this name. The first worker that asks for it fills it, for all."""
    own = tmp_path_factory.getbasetemp()
    shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own

    def filled(name, fill):
        place = shared / f"once-{name}"
        with FileLock(f"{place}.lock"):
            if not (place / "done").exists():
                shutil.rmtree(place, ignore_errors=True)
                place.mkdir()
                fill(place)
                (place / "done").touch()
        return place

    return filled


@pytest.fixture(scope="session")
def home_of(once):
    """Gives the home in which an example is stored, without documents. Not to be changed."""
    return lambda name: once(name, lambda place: refresh(name, place / "home")) / "home"


@pytest.fixture(scope="session")
def external():
    """Other people's files, which the project may read but must not contain."""
    folder = ROOT.parent / "shared" / "data" / "external"
    if not folder.is_dir():
        pytest.skip("the third-party files in ../shared/data/external are absent")
    return folder


@pytest.fixture
def plugin(tmp_path, monkeypatch):
    """The manual's example package, as if installed. Gives the folder of its code, to edit."""
    source, site = ROOT / "docs" / "example-plugin", tmp_path / "site"
    project = tomllib.loads((source / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    about = site / "house_methods-1.0.dist-info"
    about.mkdir(parents=True)
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: house-methods\nVersion: 1.0\n")
    with (about / "entry_points.txt").open("w") as file:
        for group, points in project["entry-points"].items():
            print(f"[{group}]", *map(" = ".join, points.items()), sep="\n", file=file)
    code = shutil.copytree(source / "house_methods", site / "house_methods")
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
    plugins._entry_points.cache_clear()
    yield code
    plugins._entry_points.cache_clear()
    for name in [name for name in sys.modules if name.startswith("house_methods")]:
        del sys.modules[name]
