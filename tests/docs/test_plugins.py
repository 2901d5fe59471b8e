"""The manual's example package, with the settings that the manual shows for it."""

import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

from mortality_assets import InputError, derive
from mortality_assets.stages.plugged_in import plugins_of
from tests.support import ROOT, edit, run_process


@pytest.fixture
def study(example):
    page = (ROOT / "docs" / "plug-ins.md").read_text(encoding="utf-8")
    file = example("dav2008t") / "study.toml"
    text = re.sub(r"\[tail\].*?\n\n", "", file.read_text(encoding="utf-8"), flags=re.DOTALL)
    text = text.partition("[segments")[0] + re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1]
    file.write_text(text, encoding="utf-8")
    return file.parent


def test_a_package_adds_a_tail_a_check_and_a_stage(plugin, study):
    derivation = derive(study)
    q = derivation.frame("second_order_table", "male").set_index("age")["q"]
    assert np.diff(-np.log1p(-q.loc[93:120]), 2) == pytest.approx(0, abs=1e-5)
    assert "a + bx" in derivation.explain("tail", "male", age=100).formula
    lives = derivation.explain("survivors", "male", age=2).value
    assert lives == pytest.approx(1000 * (1 - q[0]) * (1 - q[1]))
    assert derivation.findings("first_order_table", "male")["rates_below_ceiling"].passed
    assert [(own.kind, own.package) for own in plugins_of(derivation.graph.settings["male"])] == [
        (kind, "house-methods") for kind in ("check", "stage", "tail")
    ]
    edit(study / "study.toml", "limit = 0.6", "limit = 0.1")
    assert not derive(study).findings("first_order_table", "male")["rates_below_ceiling"].passed


def test_an_installed_package_changes_no_study_that_does_not_name_it(plugin):
    derivation = derive("dav2008t")
    assert "survivors" not in derivation.graph.names
    assert "rates_below_ceiling" not in derivation.findings("first_order_table", "male")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("radix", "radiks", r"stages.survivors.*radiks: unknown key. Did you mean 'radix'"),
        ("support = [82, 92]", "suport = [82, 92]", "tail.suport: unknown key.*'support'"),
        ("stages.survivors", "stages.survivor", "no installed package.*'survivors'"),
    ],
)
def test_a_slip_in_a_plugin_s_keys_is_named(plugin, study, old, new, message):
    edit(study / "study.toml", old, new)
    with pytest.raises(InputError, match=message):
        derive(study)


def test_a_package_that_cannot_be_imported_is_named(plugin, study):
    (plugin / "survivors.py").write_text("import absent_library")
    with pytest.raises(InputError, match=r"house-methods 1\.0 cannot be loaded.*absent_library"):
        derive(study)


def test_a_class_that_is_just_called_settings_is_recorded(plugin, study):
    file = plugin / "survivors.py"
    file.write_text(file.read_text("utf-8").replace("SurvivorsSettings", "Settings"), "utf-8")
    assert derive(study).result("settings_survivors", "male").figures == {"radix": 1000}


def test_without_the_package_the_study_says_so(study):
    with pytest.raises(InputError, match=r"unknown method 'straight-force'.*package installed"):
        derive(study)


@pytest.mark.slow
def test_a_whole_job_with_the_installed_package(study, tmp_path):
    site, release, report = (tmp_path / name for name in ("site", "release.zip", "report.html"))
    source = shutil.copytree(ROOT / "docs" / "example-plugin", tmp_path / "source")
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", site]
    subprocess.run([*install, source], check=True)
    paths = filter(None, [str(site), os.environ.get("PYTHONPATH")])
    installed = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}

    def mortality(*arguments):
        outcome = run_process(*arguments, env=installed)
        assert outcome.returncode == 0, outcome.stderr
        return outcome.stdout

    mortality("run", study)
    assert "a + bx" in mortality("explain", study, "survivors", "--sex", "male", "--age", 100)
    mortality("report", study, "--out", report)
    for told in ("The lives that reach each age", "straight-force (house-methods 1.0)"):
        assert told in report.read_text(encoding="utf-8")
    mortality("release", study, "--name", "House", "--out", release)
    mortality("verify", release)
    # Another way of installing it may leave other files in the package.
    (site / "house_methods" / "constants.json").write_text("{}")
    mortality("verify", release)
    stale = json.loads(mortality("status", study, "--json"))["stale"]
    assert {entry["asset"] for entry in stale} == {"tail", "survivors"}
    (site / "house_methods" / "constants.json").unlink()
    without = run_process("verify", release)
    assert without.returncode != 0 and "house-methods" in without.stdout + without.stderr

    edit(site / "house_methods" / "survivors.py", "radix * alive", "radix * alive * 2")
    stale = json.loads(mortality("status", study, "--json"))["stale"]
    assert {entry["asset"] for entry in stale} == {"survivors"}
