import shutil
from pathlib import Path

import pytest

from mortality_assets.publish.audit import release
from mortality_assets.publish.report import figures
from tests.publish.support import Built, invent, refresh

#: A test that needs one of these takes many seconds, even if it only waits for it.
_COSTLY = {"released", "dav", "hostile", "forger"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent == Path(__file__).parent and _COSTLY & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def no_drawing(monkeypatch):
    """For tests of a report's text. Gives the charts that would have been drawn."""
    charts = []
    monkeypatch.setattr(figures, "cached_svg", lambda chart, _: charts.append(chart) or "<svg/>")
    return charts


@pytest.fixture(scope="session")
def built(once):
    """The invented study with its results stored. Not to be changed."""
    root = once("built", lambda root: refresh(invent(root / "invented"), root / "home"))
    return Built(root / "invented", root / "home")


@pytest.fixture
def study(built, tmp_path, home):
    """A copy of it to edit, with its results in this test's home."""
    shutil.copytree(built.home, home)
    return shutil.copytree(built.folder, tmp_path / "invented")


@pytest.fixture(scope="session")
def released(built, once):
    def fill(place):
        release(built.folder, "Tariff 2016", place / "2016.zip", home=built.home)

    return once("released", fill) / "2016.zip"


@pytest.fixture(scope="session")
def dav(home_of):
    return home_of("dav2008t")
