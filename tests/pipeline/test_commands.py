"""run, show, init and ui as a user calls them."""

import io
import os
import socket
import subprocess
import sys
import venv

import pandas as pd
import pytest

from tests.support import ROOT, command, edit, published

SHOW = ("first_order_table", "--sex", "male", "--period", "2010-2011")


@pytest.mark.slow
def test_init_run_and_show_give_the_published_table(tmp_path, mortality, blank_charts):
    folder = tmp_path / "my table"
    assert mortality("init", folder).status == 0
    outcome = mortality("run", folder)
    assert outcome.status == 0
    for part in ("DAV 2008 T", "0.001301", "74.48", "34 %", "Findings", "assets"):
        assert part in outcome.out
    assert "2001-2004" in outcome.err
    table = published("dav2008t_table")
    for sex in ("male", "female"):
        shown = mortality("show", folder, "first_order_table", "--sex", sex, "--format", "csv")
        assert shown.err == ""
        q = pd.read_csv(io.StringIO(shown.out))["q"]
        assert q.tolist() == table.loc[table["sex"] == sex, "q_first_order"].tolist()

    edit(folder / "study.toml", "DAV 2008 T", "Mine")
    assert mortality("init", folder).status == 2
    assert "Mine" in (folder / "study.toml").read_text()


def test_show_in_each_format(small, mortality):
    rows = mortality("show", small, *SHOW, "--format", "json").json()
    assert rows[-1] == {"age": 110, "q": 1.0}
    assert f"{rows[40]['q']:.6f}" in mortality("show", small, *SHOW).out.splitlines()[41]
    figures = mortality("show", small, "margins", *SHOW[1:], "--figures", "--format", "json").json()
    assert "error 25 %" in figures["summary"]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["first_order", *SHOW[1:]], "Did you mean 'first_order_table'?"),
        (SHOW[:3], "Choose a period: the study has 2010-2011, 2011-2012"),
        ([SHOW[0], *SHOW[3:]], "Choose a sex: the study has male, female"),
        ([*SHOW[:4], "1999-2000"], "There is no period '1999-2000'"),
        ([*SHOW[:4], "recent"], "Write it like 2001-2004"),
        ([*SHOW, "--home", "nowhere"], "Build it with 'mortality run'"),
    ],
)
def test_show_says_what_to_choose(small, mortality, arguments, expected):
    outcome = mortality("show", small, *arguments)
    assert (outcome.status, expected in outcome.err) == (2, True), outcome.err


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["run", "dav2008"], "Did you mean 'dav2008t'?"),
        (["run", "dav2008t", "--period", "2002-2005"], "Choose from 2001-2004"),
        (["run", ROOT / "docs"], "mortality init"),
        (["init", "new", "--example", "swiss"], "swiss-annuitants"),
        (["run", "dav2008t", "--home", ROOT / "README.md"], "cannot be written"),
        (["rum"], "No such command"),
    ],
)
def test_bad_usage(mortality, arguments, expected):
    outcome = mortality(*arguments)
    assert (outcome.status, expected in outcome.err) == (2, True), outcome.err


def test_a_faulty_dagster_yaml_is_named(mortality, home):
    home.mkdir()
    for text in ("telemetrie: 1", "a: [", "- 1"):
        (home / "dagster.yaml").write_text(text)
        outcome = mortality("run", "dav2008t")
        assert (outcome.status, "dagster.yaml" in outcome.err) == (2, True)


def test_ui_on_a_taken_port(mortality):
    with socket.create_server(("127.0.0.1", 0)) as server:
        outcome = mortality("ui", "dav2008t", "--port", server.getsockname()[1])
    assert (outcome.status, "--port" in outcome.err) == (2, True)


@pytest.mark.slow
def test_the_quick_commands_and_a_run_with_nothing_to_do_do_not_import_dagster(small, rerun):
    rerun()
    insured = str(small / "insured.csv")
    calls = [
        ["--help"],
        ["run", str(small)],
        ["show", str(small), *SHOW],
        ["graduate", insured, "--ages", "30-80", "--smoothing", "5"],
        ["compare", insured, "dav2008t"],
        ["exposure", str(ROOT / "data" / "portfolio" / "policies.parquet"), "--period", "2020"],
        [
            "value",
            "dav2008t",
            "--product",
            "term",
            "--age",
            "35",
            "--term",
            "25",
            "--interest",
            "0.0225",
            "--sex",
            "male",
        ],
    ]
    script = (
        "import sys, mortality_assets; assert 'numpy' not in sys.modules\n"
        "from mortality_assets.cli.main import main\n"
        f"assert not any(main(call) for call in {calls!r}); assert 'dagster' not in sys.modules"
    )
    finished = subprocess.run([sys.executable, "-c", script], capture_output=True, check=False)
    assert finished.returncode == 0, finished.stderr.decode()


def test_output_to_a_pipe_is_utf8_whatever_the_locale(example, monkeypatch):
    study = example("dav2008t")
    edit(study / "study.toml", 'name = "DAV 2008 T"', 'name = "Tafel für χ"')
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    line = [sys.executable, "-m", "mortality_assets", "status", study]
    assert "Tafel für χ".encode() in subprocess.run(line, capture_output=True, check=True).stdout


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
@pytest.mark.parametrize("asset", ["tail", "generation_table"], ids=["short", "long"])
def test_output_that_is_lost_never_looks_like_a_failed_check(small, asset):
    line = command("show", small, asset, *SHOW[1:], "--format", "json")
    with open("/dev/full", "w") as full:
        ended = subprocess.run(line, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert (ended.returncode, ended.stderr.count("\n")) == (2, 1)
    assert "No space left" in ended.stderr


@pytest.mark.parametrize(("arguments", "status"), [(["--help"], 0), (["run", "nothing"], 2)])
def test_a_closed_pipe_leaves_the_exit_status_as_it_is(arguments, status):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe:
        assert subprocess.call(command(*arguments), stdout=pipe, stderr=pipe) == status


@pytest.mark.slow
def test_the_wheel_runs_from_an_empty_folder(tmp_path, monkeypatch):
    for name in ("MORTALITY_HOME", "MORTALITY_JOBS", "PYTHONPATH", "PYTHONDONTWRITEBYTECODE"):
        monkeypatch.delenv(name, raising=False)
    # Only what is imported gets compiled, and so other packages would warn of their syntax then.
    monkeypatch.setenv("PYTHONWARNINGS", "ignore::SyntaxWarning")
    subprocess.run([sys.executable, "-m", "build", "--outdir", tmp_path, ROOT], check=True)
    venv.create(tmp_path / "env")
    programs, empty = tmp_path / "env" / "bin", tmp_path / "empty"
    pip = [sys.executable, "-m", "pip", "--python", programs / "python"]
    subprocess.run([*pip, "install", "-q", "--no-compile", *tmp_path.glob("*.whl")], check=True)
    empty.mkdir()
    for arguments in (["dav2008t"], []):
        line = [programs / "mortality", "run", *arguments]
        finished = subprocess.run(line, cwd=empty, capture_output=True, text=True, check=False)
        assert (finished.returncode, "0.001301" in finished.stdout) == (0, True), finished.stderr
        assert "Warning:" not in finished.stderr
    assert (empty / ".mortality/published/dav2008t/2001-2004/male/report.html").is_file()
