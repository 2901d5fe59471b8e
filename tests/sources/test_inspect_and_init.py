"""``mortality inspect`` and ``mortality init --from``, on invented and simulated data."""

import math
import sqlite3
import tomllib
from contextlib import closing

import pandas as pd
import pytest

from mortality_assets import derive
from tests.sources.forms import saved
from tests.sources.test_cases import CASES


def rate(age):
    return 0.01 * math.exp(0.09 * (age - 60))


def by_age(header, row):
    return "\n".join([header, *(row(age, rate(age)) for age in range(40, 96))])


AGGREGATES = by_age("Jahr,Alter,Bestand,Tote", lambda x, q: f"2020,{x},50000,{50000 * q:.0f}")
POPULATION = by_age(
    "year,age,deaths,population,q", lambda x, q: f"2018,{x},{q * 9e4:.0f},90000,{q}"
)
TABLE = by_age("age,qx,qy", lambda x, q: f"{x},{q},{q / 2}")


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("in_force_and_exits.xlsx", "records"),
        ("rates_with_exposure.csv", "aggregates"),
        ("second_block_swapped.csv", "aggregates"),
        ("sexes_m_w.csv", "table"),
        ("survivors_only.csv", "table"),
        ("select_wide.csv", "table"),
        ("life_table_columns.csv", "table"),
        ("scale_blank_corner.xlsx", "scale"),
    ],
)
def test_the_kind_is_told_by_the_headers(mortality, name, kind):
    done = mortality("inspect", CASES / name, "--json")
    assert (done.status, done.json()["kind"]) == (0, kind)


def test_our_own_table_is_no_list_of_deaths_and_birthdays(mortality, tmp_path):
    header = "sex,age,q,decrement,order,age_basis,age_changes_on"
    text = by_age(header, lambda x, q: f"male,{x},{q},death,1,exact,birthday")
    done = mortality("inspect", saved(tmp_path, text).uri)
    assert done.status == 0 and "a table of rates" in done.out and "states the basis" in done.out


def test_columns_units_codes_what_is_left_out_and_the_lines_for_the_study(mortality, tmp_path):
    text = "G;Alter;Bestand (Monate);Tote\n1;40;120;1\n2;40;240;0\nSumme;;360;1\n"
    file = saved(tmp_path, text).uri
    flags = ["--set", "columns.sex=G", "--set", "codes.sex.1=m", "--set", "codes.sex.2=f"]
    out = mortality("inspect", file, *flags).out
    for part in ("exposure (unit: months)", "'2' = female", "totals in row 4", "exposure: 30"):
        assert part in out
    section = tomllib.loads(out.partition("For study.toml")[2])["experience"]
    assert section == {
        "file": file,
        "columns": {"sex": "G"},
        "codes": {"sex": {"1": "m", "2": "f"}},
    }


def test_a_question_shows_its_answers_and_exits_with_2(mortality):
    done = mortality("inspect", CASES / "several_tables.xlsx")
    assert done.status == 2 and '# sheet = "Staff"' in done.out
    flags = ["--set", 'sheet = "Staff"', "--set", 'columns = { q = "Retired" }']
    assert "q, female" in mortality("inspect", CASES / "several_tables.xlsx", *flags).out


def test_no_record_is_shown(mortality, tmp_path):
    header = "policy_id,name,sex,birth_date,issue_date,exit_date,exit_reason\n"
    record = "4711,Mustermann,Erika,1961-03-05,2010-01-05,2020-01-05,Hauptstr\n"
    for text in (header + record, record):
        done = mortality("inspect", saved(tmp_path, text).uri)
        printed = (done.out + done.err).replace(str(tmp_path), "")
        assert not any(part in printed for part in ("4711", "Muster", "Erika", "1961", "Haupt"))


@pytest.mark.parametrize(
    ("texts", "sex", "sections"),
    [
        ([AGGREGATES], "all", {"experience", "graduation", "tail"}),
        ([POPULATION], "all", {"population", "tail"}),
        ([TABLE], "male", {"base_table"}),
        ([AGGREGATES, POPULATION], "all", {"experience", "population", "graduation", "tail"}),
    ],
    ids=["aggregates", "population", "table", "two kinds"],
)
def test_a_first_study_gives_the_rates_of_its_files(mortality, tmp_path, texts, sex, sections):
    files = [saved(tmp_path, text, f'my "data" {n}.csv').uri for n, text in enumerate(texts)]
    assert mortality("init", tmp_path / "new", "--from", *files).status == 0
    study = tomllib.loads((tmp_path / "new" / "study.toml").read_text(encoding="utf-8"))
    assert {name for name, value in study.items() if isinstance(value, dict)} == sections
    q = derive(tmp_path / "new").frame("second_order_table", sex).set_index("age")["q"]
    assert q[70] == pytest.approx(rate(70), rel=0.01)
    assert "not overwritten" in mortality("init", tmp_path / "new", "--from", *files).err


def test_a_question_stops_the_first_study_until_it_is_answered(mortality, tmp_path):
    start = ["init", tmp_path / "new", "--from", CASES / "several_tables.xlsx"]
    assert mortality(*start).status == 2 and not (tmp_path / "new").exists()
    assert mortality(*start, "--set", "sheet=Staff", "--set", "columns.q=Retired").status == 0
    assert derive(tmp_path / "new").frame("second_order_table", "male")["q"][0] == 0.01107


@pytest.mark.parametrize(
    ("text", "basis"),
    [
        (AGGREGATES.replace("Alter", "Age next birthday"), "age next birthday"),
        ("Lapse rates\n" + TABLE, "lapses"),
        (POPULATION, "exact age"),
    ],
    ids=["aggregates", "table", "population"],
)
def test_the_basis_is_shown(mortality, tmp_path, text, basis):
    holds = mortality("inspect", saved(tmp_path, text).uri, "--json").json()["holds"]
    assert basis in holds["basis"]


@pytest.fixture
def snapshots(tmp_path):
    """Of 300 lives, 20 die in the middle of each of four years."""
    lives = [f"P{n},m,{1935 + n % 30}-01-01,2000-01-01" for n in range(300)]
    header = "policy_id,sex,birth_date,issue_date"
    files = [
        saved(tmp_path, "\n".join([header, *lives[20 * n :]]), f"in_force_{2019 + n}.csv").uri
        for n in range(5)
    ]
    claims = [f"{life},{2020 + n // 20}-07-01" for n, life in enumerate(lives[:80])]
    return [*files, saved(tmp_path, "\n".join([f"{header},death_date", *claims])).uri]


def test_snapshots_are_known_by_their_dates(mortality, snapshots):
    found = mortality("inspect", *snapshots, "--json").json()
    assert (found["snapshots"], found["holds"]["deaths"]) == (snapshots[:-1], 80)
    assert sum("key date" in remark["message"] for remark in found["remarks"]) == 1
    alone = mortality("inspect", *snapshots[:-1])
    assert alone.status == 2 and "Name the claims" in alone.err


def test_a_first_study_of_snapshots(mortality, snapshots, tmp_path):
    assert mortality("init", tmp_path / "new", "--from", *snapshots).status == 0
    counted = derive(tmp_path / "new").frame("experience")
    assert counted[["exposure", "deaths"]].sum().tolist() == [300 + 280 + 260 + 240, 80]


def test_a_first_study_of_a_query(mortality, tmp_path, monkeypatch):
    with closing(sqlite3.connect(tmp_path / "a.db")) as database:
        pd.read_csv(saved(tmp_path, AGGREGATES).uri).to_sql("sums", database, index=False)
    monkeypatch.setenv("SUMS", f"sqlite:///{tmp_path / 'a.db'}")
    done = mortality("init", tmp_path / "new", "--from", "sql:SUMS:SELECT * FROM sums")
    assert done.status == 0, done.err
    assert derive(tmp_path / "new").frame("raw_rates")["exposure"].sum() == 56 * 50000


@pytest.mark.slow
def test_a_first_study_of_policy_records_runs(mortality, example, tmp_path):
    records = example("portfolio") / "policies.parquet"
    assert mortality("init", tmp_path / "new", "--from", records).status == 0
    done = mortality("run", tmp_path / "new")
    assert done.status == 0, done.err
