"""A whole home and a release, made by the released commit itself, under today's code."""

import io
import os
import shutil
import subprocess
import tarfile

import pytest

from tests.support import ROOT, assert_equals_cold_build, run_process

RELEASED = "aa25dbf"
WITH_A_BACK_TEST = """
risk = "survival"
periods = ["2015"]
population.file = "input.csv"
trend.method = "lee-carter"
backtest.horizon = 4
"""


@pytest.mark.slow
def test_they_open_verify_and_refresh(tmp_path, home, mortality):
    archive = subprocess.run(
        ["git", "archive", RELEASED], cwd=ROOT, capture_output=True, check=False
    )
    if archive.returncode:
        pytest.skip("this copy of the project lacks its history")
    old, release = tmp_path / "old", tmp_path / "release.zip"
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as packed:
        packed.extractall(old, filter="data")
    study = old / "data" / "swiss-annuitants"
    (projected := tmp_path / "projected").mkdir()
    shutil.copy(ROOT / "tests/peers/projection/input.csv", projected)
    (projected / "study.toml").write_text(WITH_A_BACK_TEST, encoding="utf-8")
    for arguments in (
        ["run", study, projected],
        ["release", study, "--name", "Old", "--out", release],
        ["release", projected, "--name", "Old", "--out", tmp_path / "projected.zip"],
    ):
        made = run_process(*arguments, cwd=old, env=os.environ | {"PYTHONPATH": str(old)})
        assert made.returncode == 0, made.stderr
    shown = ["show", study, "first_order_table", "--format", "csv"]
    before = mortality(*shown)
    assert before.status == 0 and "out of date" in before.err
    verified = mortality("verify", release)
    assert verified.status == 0, verified.out + verified.err
    verified = mortality("verify", tmp_path / "projected.zip", "--json")
    assert verified.status == 0, verified.out
    assert all(word in str(verified.json()["unconfirmed"]) for word in ("backtest", "q_low"))

    assert mortality("run", study).status == 0
    assert mortality(*shown).out == before.out
    assert_equals_cold_build(study, home)
    assert not mortality("run", study, "--json").json()["computed"]
    assert mortality("diff", release, study).status == 0
