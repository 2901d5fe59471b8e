"""PostgreSQL for the history, and an object store for inputs and results."""

import importlib.util
import subprocess

import pytest

from mortality_assets.derivation.store import Store
from mortality_assets.files import file_system
from tests.pipeline.servers import postgres_server, serving
from tests.small_study import add_deaths, deliver_year, study_of_men, write_study
from tests.support import (
    assert_equals_cold_build,
    command,
    edit,
    free_port,
    require,
    run_process,
    wait_for,
)

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("blank_charts")]


@pytest.fixture
def postgres(home):
    require(importlib.util.find_spec("dagster_postgres"), "the postgres extra")
    with postgres_server() as server:
        server.use_in(home)
        yield server


@pytest.fixture
def computed(mortality):
    def run(*arguments):
        outcome = mortality("run", *arguments, "--json")
        assert outcome.status == 0, outcome.err
        return outcome.json()["computed"] + outcome.json()["checked"]

    return run


def test_two_people_see_one_history_and_the_daemon_refreshes(
    postgres, tmp_path, home, monkeypatch, computed
):
    small = study_of_men(tmp_path / "small", [2011, 2012])
    monkeypatch.setenv("MORTALITY_STORE", str(tmp_path / "store"))
    assert computed(small)
    assert not (home / "history").exists()

    postgres.use_in(tmp_path / "colleague")
    assert not computed(small, "--home", tmp_path / "colleague")
    with serving(small) as ui:
        assert {run["status"] for run in ui.runs("small_assets")} == {"SUCCESS"}
        deliver_year(small, 2013)
        node = tmp_path / "store" / "assets" / "small" / "report" / "2012-2013"
        wait_for(node.exists, "the refresh")
        assert ui.ended_runs("small_refresh", 1)[0]["status"] == "SUCCESS"
    assert not computed(small, "--home", tmp_path / "colleague")
    assert_equals_cold_build(small, home)


def test_postgres_restarted_during_a_run(postgres, tmp_path, home, computed):
    small = study_of_men(tmp_path / "small", [2010, 2011])
    process = subprocess.Popen(command("run", small), stderr=subprocess.PIPE, text=True)
    wait_for((home / "assets" / "small" / "raw_rates").exists, "the run")
    postgres.stop()
    assert process.poll() is None
    postgres.start()
    _, errors = process.communicate(timeout=300)
    assert (process.returncode in (0, 2), "Traceback" in errors) == (True, False), errors
    computed(small)
    assert_equals_cold_build(small, home)
    assert not computed(small)


def test_a_database_that_is_down_gets_a_message(postgres, tmp_path):
    postgres.stop()
    finished = run_process("run", write_study(tmp_path / "small"))
    assert (finished.returncode, "Traceback" in finished.stderr) == (2, False)
    assert "Check that it is running" in finished.stderr


@pytest.fixture
def bucket(monkeypatch):
    """Makes URLs in a bucket of a local S3 server."""
    require(importlib.util.find_spec("moto"), "moto")
    from moto.server import ThreadedMotoServer

    # With these set, the client asks no metadata service for credentials or a region.
    for name, value in {
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "AWS_DEFAULT_REGION": "us-east-1",
    }.items():
        monkeypatch.setenv(name, value)
    port = free_port()
    server = ThreadedMotoServer("127.0.0.1", port, verbose=False)
    server.start()
    query = f"scheme=http&endpoint_override=127.0.0.1:{port}&region=us-east-1"
    system, _ = file_system(f"s3://tables?{query}&allow_bucket_creation=true")
    system.create_dir("tables")
    yield system, lambda path: f"s3://test:s3cret@tables/{path}?{query}"
    server.stop()


def test_inputs_and_results_in_an_object_store(
    bucket, tmp_path, home, monkeypatch, mortality, computed
):
    system, url = bucket
    small = study_of_men(tmp_path / "small")

    def upload():
        with system.open_output_stream("tables/deliveries/insured.csv") as stream:
            stream.write((small / "insured.csv").read_bytes())

    upload()
    edit(small / "study.toml", "insured*.csv", url("deliveries/*.csv"))
    monkeypatch.setenv("MORTALITY_STORE", url("results"))
    assert computed(small)
    assert not (home / "assets").exists()
    assert not computed(small)

    add_deaths(small, "male", 2012, 50, deaths=1)
    upload()
    assert {entry["period"] for entry in computed(small)} == {"2011-2012"}
    assert_equals_cold_build(small, home)

    store = Store(home, "small")
    assert len(store.history(store.node("raw_rates", "male", "2011-2012"))) == 2
    report = store.load(store.node("report", "male", "2011-2012")).files["report.html"]
    assert b"s3://tables/deliveries" in report
    kept = [file.read_bytes() for file in (home / "history").rglob("*") if file.is_file()]
    assert not any(b"s3cret" in content for content in [report, *kept])
    assert "s3cret" not in mortality("run", small).out
