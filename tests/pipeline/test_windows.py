"""What Windows does differently, as far as another system can show it."""

import os
import re
from pathlib import Path

import pytest

from mortality_assets.derivation.store import Store
from mortality_assets.files import write_atomically
from tests.small_study import LATE, add_deaths, one_partition, study_of_men
from tests.support import ROOT, append, edit, run_process

pytestmark = pytest.mark.usefixtures("blank_charts")

#: The longest path of a home for which the manual promises that all stays within 259 characters.
HOME = 80


def held_open(monkeypatch, file, readable=True):
    """Windows refuses to replace or delete a file that Excel has open, and at times to read it."""

    def refusing(name, position):
        allowed = getattr(Path, name)

        def call(*arguments, **options):
            if arguments[position] == file:
                raise PermissionError(13, "Access is denied")
            return allowed(*arguments, **options)

        monkeypatch.setattr(Path, name, call)

    for name, position in [("replace", 1), ("unlink", 0), *[("read_bytes", 0)] * (not readable)]:
        refusing(name, position)


def on_open_files(report):
    return [note["message"] for note in report["notes"] if "another program" in note["message"]]


@pytest.mark.slow
@one_partition
def test_an_open_workbook_is_named_and_stops_nothing(small, rerun, home, monkeypatch):
    workbook = home / "published" / "small" / LATE / "male" / "tables.xlsx"
    table = workbook.with_name("first_order_table.csv")
    before, store = {file: file.read_bytes() for file in (workbook, table)}, Store(home, "small")
    add_deaths(small, "male", 2012, 50, 400)
    for readable in (True, False):
        with monkeypatch.context() as excel:
            held_open(excel, workbook, readable)
            (note,) = on_open_files(rerun())
            assert note.startswith(f"{workbook} is open in another program, so it is out of date")
    assert [file.read_bytes() == old for file, old in before.items()] == [True, False]
    exports = store.node("exports", "male", LATE)
    assert store.load(exports).files["tables.xlsx"] != before[workbook]

    report = rerun()
    assert [entry["asset"] for entry in report["published"]] == ["exports"]
    assert not on_open_files(report)
    assert workbook.read_bytes() == store.load(exports).files["tables.xlsx"] != before[workbook]


def test_an_export_over_an_open_file_blames_no_disk(small, mortality, tmp_path, monkeypatch):
    out = tmp_path / "table.csv"
    out.write_text("open")
    held_open(monkeypatch, out)
    outcome = mortality("export", small, "--period", LATE, "--out", out)
    assert (outcome.status, "Close it" in outcome.err, "space" in outcome.err) == (2, True, False)
    assert (out.read_text(), list(tmp_path.glob("*.partial"))) == ("open", [])


def test_a_file_that_is_held_for_a_moment_is_written(tmp_path, monkeypatch):
    held_open(monkeypatch, tmp_path / "file")
    monkeypatch.setattr("time.sleep", lambda _: monkeypatch.undo())
    write_atomically(tmp_path / "file", b"new")
    assert (tmp_path / "file").read_bytes() == b"new"


@pytest.mark.slow
def test_long_names_give_short_paths_and_no_default_encoding(
    tmp_path, home, mortality, monkeypatch
):
    small = study_of_men(tmp_path / ("Sterbetafel für die Überprüfung " * 4).strip(), [2010, 2011])
    names = [f"{'Höhere Renten, ' * 2}{kind}{', ohne Prüfung' * 2}" for kind in "AB"]
    for name, margin in zip(names, (0.1, 0.4), strict=True):
        append(small, f'[segments."{name}"]\nmargins.error = {margin}')
    monkeypatch.setenv("PYTHONWARNDEFAULTENCODING", "1")
    monkeypatch.setenv("PYTHONWARNINGS", "always::EncodingWarning")
    finished = run_process("run", small)
    assert finished.returncode == 0, finished.stderr
    assert not re.search(r"mortality_assets\S*: EncodingWarning", finished.stderr)
    edit(small / "study.toml", "error = 0.4", "error = 0.5")
    assert mortality("run", small).status == 0

    paths = [file.relative_to(home).as_posix() for file in home.rglob("*")]
    assert any(path.startswith("versions") and path.endswith(".xml") for path in paths)
    assert HOME + len("/female") - len("male") + max(map(len, paths)) < 260
    assert len({path.lower() for path in paths}) == len(paths)
    assert not [path for path in paths if re.search(r'[<>:"|?*\\]|[. ](/|$)', path)]
    for name, error in zip(names, ("10 %", "50 %"), strict=True):
        shown = mortality("show", small, "margins", "--segment", name, "--figures")
        assert f"error {error}" in shown.out, shown.err


def test_a_long_name_that_is_stored_whole_stays_in_use(home):
    name = "n" * 60
    (home / "assets" / name).mkdir(parents=True)
    assert Store(home, name).where() == os.path.join(home, "assets", name)
    assert len(Path(Store(home, name + "2").where()).name) == 40


def test_no_module_needs_posix():
    posix = re.compile(
        r"\b(import (fcntl|pwd|grp|resource|termios)|os\.(fork|fchmod|killpg|getuid|symlink|setsid)"
        r"|symlink_to|SIG(KILL|ALRM|HUP|PIPE|USR1))\b|get_context\(\"fork"
    )
    files = (ROOT / "mortality_assets").rglob("*.py")
    assert [file.name for file in files if posix.search(file.read_text(encoding="utf-8"))] == []
