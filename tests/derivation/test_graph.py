"""The order of the graph, and the versions of code."""

import importlib
import sys
from dataclasses import replace

import pytest

from mortality_assets.derivation import code_version as versions
from mortality_assets.derivation.study import open_study
from mortality_assets.errors import InputError
from mortality_assets.stages.contract import Check, Verdict
from tests.small_study import change_asset, write_study
from tests.support import edit, store_study


def check_needing(monkeypatch, asset, need):
    def test(given, _result, _rule):
        return Verdict(True, given[need].version)

    added = Check("beside", "It sees another asset.", test, needs=[need])
    change_asset(monkeypatch, asset, lambda own: replace(own, checks=[*own.checks, added]))


def test_a_check_may_need_an_asset_that_is_not_upstream(tmp_path, home, monkeypatch):
    check_needing(monkeypatch, "raw_rates", "tail")
    small = write_study(tmp_path / "small", range(2010, 2012))
    store_study(small, home)
    edit(small / "study.toml", "male = 96", "male = 98")
    planned = store_study(small, home)
    (task,) = [task for node, task in planned.tasks.items() if node.asset == "raw_rates"]
    tail = open_study(small).evaluator()[task.node._replace(asset="tail")]
    assert (task.action, task.findings[-1].message) == ("check", tail.version)


def test_a_check_cannot_need_what_is_made_from_its_asset(tmp_path, monkeypatch):
    check_needing(monkeypatch, "raw_rates", "graduated_rates")
    with pytest.raises(InputError, match="raw_rates → graduated_rates → raw_rates"):
        open_study(write_study(tmp_path / "small"))


def test_another_packages_version_follows_its_own_imports(tmp_path, monkeypatch):
    package = tmp_path / "their_methods"
    package.mkdir()
    files = {
        "__init__": "",
        "stage": '"""\nfrom . import unused\n"""\n\n\ndef run():\n    from . import law\n',
        "law": "try:\n    from .constants import (\n A,\n)\nexcept ImportError:\n    pass\n",
        "constants": "A = 1\n",
        "unused": "B = 1\n",
    }
    for name, text in files.items():
        (package / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    run = importlib.import_module("their_methods.stage").run

    def version():
        for cached in (versions._scan, versions.modules_behind, versions._version):
            cached.cache_clear()
        return versions.code_version(run)

    try:
        first = version()
        edit(package / "unused.py", "1", "2")
        assert version() == first
        edit(package / "constants.py", "1", "2")
        assert version() != first
    finally:
        del sys.modules["their_methods"], sys.modules["their_methods.stage"]
