import shutil
from functools import cache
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
def built(tmp_path_factory):
    """The invented study with its results stored. Not to be changed."""
    root = tmp_path_factory.mktemp("built")
    refresh(invent(root / "invented"), root / "home")
    return Built(root / "invented", root / "home")


@pytest.fixture
def study(built, tmp_path, home):
    """A copy of it to edit, with its results in this test's home."""
    shutil.copytree(built.home, home)
    return shutil.copytree(built.folder, tmp_path / "invented")


@pytest.fixture(scope="session")
def released(built, tmp_path_factory):
    out = tmp_path_factory.mktemp("released") / "2016.zip"
    return release(built.folder, "Tariff 2016", out, home=built.home).path


@pytest.fixture(scope="session")
def home_of(tmp_path_factory):
    """Gives the home in which an example is stored. Not to be changed."""

    @cache
    def stored(name):
        home = tmp_path_factory.mktemp(name)
        refresh(name, home)
        return home

    return stored


@pytest.fixture(scope="session")
def dav(home_of):
    return home_of("dav2008t")
