import shutil
from typing import NamedTuple

import pytest

from mortality_assets.publish.audit import release
from tests.publish.support import invent, refresh


class Built(NamedTuple):
    folder: object
    home: object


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
def dav(tmp_path_factory):
    """The home in which the DAV 2008 T is stored."""
    home = tmp_path_factory.mktemp("dav")
    refresh("dav2008t", home)
    return home
