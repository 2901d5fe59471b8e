"""A pattern chooses the same files in a folder and at a URL; and what data lakes write."""

import importlib.util
from datetime import date, datetime
from decimal import Decimal
from uuid import uuid4

import fsspec
import pyarrow as pa
import pytest
from pyarrow import parquet

from mortality_assets import InputError, exposure_from_records, read_population
from mortality_assets.files import file_system, locate, without_secrets
from tests.support import free_port, require

FILES = [
    "a.csv",
    "b c.csv",
    "Männer 100%.csv",
    "x%20y #1.csv",
    "old/a.csv",
    "year=2020/part-0.parquet",
    "_year=2021/part-0.parquet",
    "_SUCCESS",
    "_temporary/0/a.csv",
    ".hidden/a.csv",
    "~$a.csv",
]
CHOSEN = {
    "": sorted(FILES[:7]),
    "*.csv": sorted(FILES[:4]),
    "*/*.csv": ["old/a.csv"],
    "**/a.csv": ["a.csv", "old/a.csv"],
    "[ab]*.csv": ["a.csv", "b c.csv"],
    "year=*/*": ["year=2020/part-0.parquet"],
    "_temporary/*/*.csv": ["_temporary/0/a.csv"],
    **{name: [name] for name in FILES[:4]},
}


def assert_chosen(address):
    for pattern, names in CHOSEN.items():
        found = locate(address(pattern))
        assert [file.open().read().decode() for file in found] == names, pattern
        assert all(file.name.endswith(name) for file, name in zip(found, names, strict=True))


def test_in_a_folder_and_at_its_url(tmp_path):
    for name in FILES:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(name.encode())
    assert_chosen(lambda pattern: f"{tmp_path}/{pattern}")
    assert_chosen(lambda pattern: f"file://{tmp_path}/{pattern}")
    assert locate(f"file://{tmp_path}/b%20c.csv")[0].open().read() == b"b c.csv"
    (tmp_path / "old" / "back").symlink_to(tmp_path)
    assert len(locate(str(tmp_path))) == 7


def test_on_a_file_system_of_fsspec():
    root = f"memory://{uuid4().hex}"
    for name in FILES:
        fsspec.filesystem("memory").pipe(f"{root}/{name}", name.encode())
    assert_chosen(lambda pattern: f"{root}/{pattern}")


@pytest.mark.slow
def test_in_a_bucket(monkeypatch):
    require(importlib.util.find_spec("moto"), "moto")
    from moto.server import ThreadedMotoServer

    # With these set, the client asks no metadata service for credentials or a region.
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("AWS_DEFAULT_REGION", "us-east-1")
    port = free_port()
    server = ThreadedMotoServer("127.0.0.1", port, verbose=False)
    server.start()
    try:
        query = f"scheme=http&endpoint_override=127.0.0.1:{port}&region=us-east-1"
        system, _ = file_system(f"s3://test:test@lake?{query}&allow_bucket_creation=true")
        system.create_dir("lake")
        for name in FILES:
            with system.open_output_stream(f"lake/in/{name}") as stream:
                stream.write(name.encode())
        assert_chosen(lambda pattern: f"s3://test:test@lake/in/{pattern}?{query}")
    finally:
        server.stop()


def test_a_delta_table_is_not_taken_for_its_files(tmp_path):
    (tmp_path / "_delta_log").mkdir()
    (tmp_path / "part-0.parquet").touch()
    with pytest.raises(InputError, match="Delta table"):
        locate(str(tmp_path))


@pytest.mark.parametrize(
    "user", ["", "me@", "me:s3cret@", "me:s3/cr+et@", "me:s3@cret@", "me:s3?et@"]
)
@pytest.mark.parametrize("host", ["lake", "lake:9000"])
def test_no_password_is_shown(user, host):
    assert without_secrets(f"s3://{user}{host}/in/a.csv?token=s3cret") == f"s3://{host}/in/a.csv"


def test_sparks_timestamps_and_wide_decimals(tmp_path):
    wide = pa.decimal128(38, 18)
    table = pa.table(
        {
            "policy_id": pa.array([Decimal(10**18 + 1), Decimal(10**18 + 2)], wide),
            "birth_date": [datetime(1960, 1, 1)] * 2,
            "issue_date": [datetime(2010, 1, 1)] * 2,
            "exit_date": [datetime(9999, 12, 31), datetime(2020, 12, 31, 23)],
            "death": pa.array([Decimal(0), Decimal(1)], wide),
            "sum_insured": pa.array([Decimal("1.250"), Decimal("3")], wide),
        }
    )
    parquet.write_table(table, tmp_path / "a.parquet", use_deprecated_int96_timestamps=True)
    found = exposure_from_records(tmp_path / "a.parquet", 2020, weight="amount")
    assert found.frame[["age", "exposure", "deaths"]].to_numpy().tolist() == [[60, 4.25, 3]]


@pytest.mark.parametrize("day", [date(2020, 12, 31), datetime(2020, 12, 31)])
def test_a_key_date_and_wide_decimals_in_population_data(tmp_path, day):
    def wide(*values):
        return pa.array(map(Decimal, values), pa.decimal128(38, 18))

    columns = {"age": wide(0, 1), "deaths": wide(0, "1.234"), "exposure": wide(100, 1000)}
    parquet.write_table(pa.table({"year": [day] * 2, **columns}), tmp_path / "a.parquet")
    found = read_population(tmp_path / "a.parquet")
    assert found[["year", "age", "deaths"]].to_numpy().tolist() == [[2020, 0, 0], [2020, 1, 1.234]]
