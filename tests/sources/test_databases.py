"""Queries on SQLite and PostgreSQL as sources."""

import sqlite3
import zipfile
from contextlib import closing

import pandas as pd
import pytest

import mortality_assets as ma
from mortality_assets.derivation.file_cache import FileCache
from mortality_assets.derivation.fingerprint import fingerprint
from mortality_assets.files import databases, locate
from tests.pipeline.servers import postgres_server
from tests.support import ROOT, free_port

PASSWORD = "s3cret-word"
POLICIES = {"database": "POLICIES", "query": "SELECT * FROM policy WHERE product LIKE '%';"}
STUDY = """
name = "From a database"
risk = "death"
periods = ["2001-2004"]
sexes = ["male"]
[experience]
file = { database = "POLICIES", query = "SELECT * FROM insured" }
[graduation]
method = "whittaker-henderson"
ages = [30, 75]
[tail]
method = "kannisto"
"""


@pytest.fixture(scope="module")
def records():
    return ma.simulate_portfolio(500)


@pytest.fixture
def execute(tmp_path, monkeypatch, records):
    """Runs a statement on the SQLite database that POLICIES names."""
    monkeypatch.setenv("POLICIES", f"sqlite:///{tmp_path}/a b.db")
    monkeypatch.setattr(databases, "BATCH_ROWS", 70)
    with closing(sqlite3.connect(tmp_path / "a b.db", isolation_level=None)) as connection:
        connection.execute("PRAGMA synchronous = OFF")
        records.to_sql("policy", connection, index=False)
        yield connection.execute


def assert_like_the_frame(records, query=POLICIES):
    found, right = (
        ma.exposure_from_records(data, "2015-2024", weight="amount") for data in (query, records)
    )
    pd.testing.assert_frame_equal(found.frame, right.frame)
    assert found.reconciliation == right.reconciliation


def test_records_stream_from_sqlite(execute, records, mortality):
    assert_like_the_frame(records)
    outcome = mortality("exposure", "sql:POLICIES:SELECT * FROM policy", "--period", "2020")
    assert outcome.status == 0
    assert "500 records read" in outcome.err


def test_numbers_are_never_ambiguous(execute):
    query = "SELECT 60 AS age, 1.234 AS exposure, 1 AS deaths UNION SELECT 61, 7, NULLIF(0, 1)"
    found = ma.read_aggregates({"database": "POLICIES", "query": query})
    assert found["exposure"].tolist() == [1.234, 7]


def test_the_version_is_that_of_the_rows_in_any_order(execute):
    def sha256(query):
        return locate({"database": "POLICIES", "query": query})[0].sha256()

    first = sha256("SELECT * FROM policy")
    assert sha256("SELECT * FROM policy ORDER BY birth_date") == first
    execute("UPDATE policy SET sum_insured = sum_insured + 1 WHERE policy_id = 7")
    assert sha256("SELECT * FROM policy") != first


@pytest.mark.parametrize("journal", ["DELETE", "WAL"])
def test_the_sensor_notices_a_change_of_the_answer_and_no_other(tmp_path, execute, journal):
    execute(f"PRAGMA journal_mode = {journal}")
    (tmp_path / "study.toml").write_text(STUDY.replace("insured", "policy"))

    def state():
        return fingerprint(tmp_path, FileCache(tmp_path / "cache"))

    first = state()
    execute("CREATE TABLE other (a)")
    assert state() == first
    execute("DELETE FROM policy WHERE policy_id = 7")
    assert state() != first


@pytest.mark.parametrize(
    "url, query, message",
    [
        (None, "SELECT * FROM absent", "no such table: absent"),
        (None, "DELETE FROM policy", "readonly database"),
        (None, "SELECT sex, sex FROM policy", "two columns have one name"),
        (None, "SELECT * FROM policy WHERE 0", "no records"),
        ("", "SELECT 1", "POLICIES is not set"),
        ("sqlite:///missing.db", "SELECT 1", "no SQLite file"),
        (f"mysql://me:{PASSWORD}@127.0.0.1/x", "SELECT 1", "no URL of an SQLite or PostgreSQL"),
        (f"postgresql://me:a@{PASSWORD}@127.0.0.1/x", "SELECT 1", "%40"),
        (f"password={PASSWORD}", "SELECT 1", "no URL"),
    ],
)
def test_faults_are_named_without_the_url(execute, monkeypatch, mortality, url, query, message):
    if url is not None:
        monkeypatch.setenv("POLICIES", url)
    outcome = mortality("exposure", f"sql:POLICIES:{query}")
    assert outcome.status == 2
    assert message in outcome.err
    assert PASSWORD not in outcome.err
    assert execute("SELECT count(*) FROM policy").fetchone() == (500,)


URL = f"postgresql://me:{PASSWORD}@127.0.0.1/x"


@pytest.mark.parametrize(
    "data", [URL, f"sql:{URL}:SELECT 1", {"database": URL, "query": "SELECT 1"}]
)
def test_a_url_in_place_of_the_variable_is_refused_and_not_shown(data):
    with pytest.raises(ma.InputError, match="environment variable") as refusal:
        ma.read_aggregates(data)
    assert PASSWORD not in str(refusal.value)


@pytest.mark.slow
def test_postgresql_from_the_query_to_a_release(tmp_path, home, monkeypatch, records, mortality):
    from sqlalchemy import create_engine

    (folder := tmp_path / "study").mkdir()
    (folder / "study.toml").write_text(STUDY)
    with postgres_server() as server:
        url = f"postgresql://mortality:{PASSWORD}@127.0.0.1:{server.port}/postgres"
        monkeypatch.setenv("POLICIES", url)
        engine = create_engine(url, isolation_level="AUTOCOMMIT")
        records.to_sql("policy", engine, index=False)
        pd.read_csv(ROOT / "data" / "dav2008t" / "insured.csv").to_sql(
            "insured", engine, index=False
        )
        typed = (
            "SELECT md5(policy_id::text)::uuid AS policy_id, sex, birth_date::date, issue_date, "
            "coalesce(exit_date::date, 'infinity') AS exit_date, exit_reason, "
            "sum_insured::numeric(38, 10) FROM policy -- all of them"
        )
        for query in (POLICIES, {"database": "POLICIES", "query": typed}):
            assert_like_the_frame(records, query)

        runs = [mortality("run", folder, "--json") for _ in range(2)]
        assert [bool(run.json()["computed"]) for run in runs] == [True, False]
        assert mortality("release", folder, "--name", "A", "--out", tmp_path / "a.zip").status == 0
        before = fingerprint(folder, FileCache(home / "cache"))
        with engine.connect() as connection:
            connection.exec_driver_sql("UPDATE insured SET deaths = deaths + 1 WHERE age = 50")
        assert fingerprint(folder, FileCache(home / "cache")) != before
        assert "raw_rates" in mortality("status", folder).out

        faults = {
            "SELECT * FROM absent": '"absent" does not exist',
            "SELECT product::int FROM policy": "SQLSTATE 22P02",
            "SELECT * FROM policy FOR UPDATE": "read-only",
        }
        for query, message in faults.items():
            assert message in mortality("exposure", f"sql:POLICIES:{query}").err
        engine.dispose()
    monkeypatch.setenv("POLICIES", url.replace(str(server.port), str(free_port())))
    failed = mortality("run", folder)
    assert (failed.status, "no server listens" in failed.err) == (2, True)
    assert mortality("verify", tmp_path / "a.zip").status == 0

    with zipfile.ZipFile(tmp_path / "a.zip") as archive:
        kept = [archive.read(name) for name in archive.namelist()]
    kept += [path.read_bytes() for path in home.rglob("*") if path.is_file()]
    assert not any(PASSWORD.encode() in content for content in [*kept, failed.err.encode()])
