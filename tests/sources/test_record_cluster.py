"""Records on a Dask cluster."""

import socket

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mortality_assets import exposure_from_records
from mortality_assets.derivation.derive import derive
from mortality_assets.errors import InputError
from mortality_assets.files import locate
from mortality_assets.sources.records import runners
from mortality_assets.sources.records.read import Means, read_records
from mortality_assets.sources.records.simulate import simulated_batches
from mortality_assets.study.experience import RecordReading
from tests.cluster import loopback_cluster
from tests.sources.test_record_snapshots import YEAR_ENDS, company

pytest.importorskip("distributed")
pytestmark = pytest.mark.slow


@pytest.fixture
def deliveries(tmp_path, monkeypatch):
    """Thirty row groups and a text file, with duplicates and an unknown code."""
    policies = next(simulated_batches(30_000))
    (tmp_path / "in").mkdir()
    repeated = pa.concat_tables([policies.slice(100), policies.slice(200, 7)])
    pq.write_table(repeated, tmp_path / "in" / "a.parquet", row_group_size=1000)
    first = policies.slice(0, 110).to_pandas()
    first.loc[0, "sex"] = "?"
    first.to_csv(tmp_path / "in" / "b.csv", index=False)
    (tmp_path / "study.toml").write_text(
        'name = "T"\nrisk = "death"\nperiods = ["2015-2024"]\n'
        '[experience]\nfile = "in"\n[graduation]\nmethod = "none"\n'
    )
    monkeypatch.chdir(tmp_path)
    return locate("in")


def test_a_cluster_gives_the_same_bits_though_a_worker_is_killed(
    deliveries, tmp_path, mortality, monkeypatch
):
    reading = RecordReading(by="product")
    local = read_records(deliveries, reading, means=Means(excluded=tmp_path / "local.csv"))
    assert local.account.excluded == {"duplicate": 17, "unknown code": 1}
    printed = mortality("exposure", "in", "--format", "csv")
    version = derive(tmp_path).result("raw_rates", "male").version

    # Many a result then takes longer to arrive than one wait lasts, as on a busy network.
    monkeypatch.setattr(runners, "POLL_SECONDS", 0.005)
    with loopback_cluster() as cluster:

        def kill_on_the_way(_task, done):
            if done > 0.1:
                cluster.workers[0].kill()

        means = Means(cluster.address, progress=kill_on_the_way, excluded=tmp_path / "remote.csv")
        remote = read_records(deliveries, reading, means=means)
        assert cluster.workers[0].wait() < 0
        assert remote.cells.equals(local.cells)
        assert remote.account.totals() == local.account.totals()
        assert (tmp_path / "remote.csv").read_bytes() == (tmp_path / "local.csv").read_bytes()

        monkeypatch.setattr(runners, "POLL_SECONDS", 1)
        options = ["--format", "csv", "--scheduler", cluster.address]
        assert mortality("exposure", "in", *options) == printed
        (tmp_path / "unsure.csv").write_text("birth,issue,exit,death\n03/04/1960,01/02/2010,,0")
        unsure = mortality("exposure", "unsure.csv", *options)
        assert (unsure.status, "date_order" in unsure.err) == (2, True)

        monkeypatch.setenv(runners.SCHEDULER_VARIABLE, cluster.address)
        assert derive(tmp_path).result("raw_rates", "male").version == version

        # With its last worker gone the study must fail, which shows that it used the cluster.
        cluster.workers[1].kill()
        monkeypatch.setattr(runners, "WORKER_SECONDS", 1)
        with pytest.raises(InputError, match="cluster did not finish"):
            derive(tmp_path)


def test_an_address_where_nobody_answers_is_named(deliveries, mortality, monkeypatch):
    monkeypatch.setattr(runners, "CONNECT_SECONDS", 1)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        outcome = mortality("exposure", "in", "--scheduler", address)
    assert outcome.status == 2
    assert f"{address}: no Dask scheduler answers" in outcome.err


def test_snapshots_on_a_cluster_give_the_same_bits(tmp_path):
    snapshots, claims, _ = company(1, YEAR_ENDS, "midway")
    snapshots.to_parquet(tmp_path / "in_force.parquet", row_group_size=7)
    claims.to_csv(tmp_path / "claims.csv", index=False)
    keys = {"snapshots": tmp_path / "in_force.parquet", "weight": "amount", "by": "product"}
    local = exposure_from_records(tmp_path / "claims.csv", **keys)
    with loopback_cluster() as cluster:
        remote = exposure_from_records(tmp_path / "claims.csv", scheduler=cluster.address, **keys)
        in_memory = exposure_from_records(claims, scheduler=cluster.address, **keys)
    for found in (remote, in_memory):
        assert found.frame.equals(local.frame)
        assert found.reconciliation == local.reconciliation
