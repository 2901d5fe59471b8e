import shutil

import pytest

from tests.small_study import write_study
from tests.support import store_study


@pytest.fixture(scope="session")
def _stored_once(once):
    return once("stored", lambda place: store_study(write_study(place / "small"), place / "home"))


@pytest.fixture
def small(_stored_once, tmp_path, home):
    """The small study, stored in this test's home without Dagster and without publications."""
    shutil.copytree(_stored_once / "home", home)
    return shutil.copytree(_stored_once / "small", tmp_path / "small")


@pytest.fixture
def rerun(small, home):
    """Bring it up to date, and return the plan."""
    return lambda: store_study(small, home)
