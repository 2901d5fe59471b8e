"""Whatever a file of records holds, the outcome is a result or our own error."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mortality_assets.errors import InputError, MethodError, MortalityError
from mortality_assets.files import locate
from mortality_assets.methods.exposure import cube
from mortality_assets.methods.exposure.estimators import ESTIMATORS
from mortality_assets.sources.records.read import read_records
from mortality_assets.sources.records.simulate import simulated_batches
from mortality_assets.stages.experience.from_files import exposure_from_records
from mortality_assets.study.experience import RecordReading

FILES = [
    "policy_id,sex,birth_date,issue_date,exit_date,exit_reason,sum_insured\n"
    "1,m,1960-02-29,2010-04-01,,,1000\n2,f,1955-01-31,2012-01-01,2020-05-17,death,2500.5\n"
    "2,m,1970-02-13,2019-06-15,2021-06-30,lapse,100000",
    "id,sex,birth,entry,exit,death,amount\n1,f,1940.25,2018.5,2021.75,1,5\n2,m,1950.1,2019,2020,0,7",
    "id,sex,entry_age,exit_age,death,amount\n1,f,60.5,62.25,1,5\n2,m,70,75,0,7",
]
CELLS = st.text(max_size=6) | st.sampled_from(
    ["", "0", "-1", "1e308", "-1e308", "nan", "inf", "1600-01-01", "2400-12-31", "1599-12-31",
     "2401-01-01", "9999-12-31", "0001-01-01", "2400.999", "1600.0", "124.99", "9" * 30, "death",
     "2399-12-31", "1,5", '"', "sex", "death_date", "year", "time", "1900-02-29", "2020"]
)  # fmt: skip
SETTINGS = st.fixed_dictionaries(
    {"max_excluded": st.just(1)},
    optional={
        "period": st.sampled_from(["2019-2022", "1600-2400", "1600", "2400"]),
        "method": st.sampled_from(ESTIMATORS),
        "by": st.sampled_from(["year", "policy_year", "exit_reason"]),
        "weight": st.just("amount"),
        "min_policy_year": st.sampled_from([2, 151]),
        "exit_day": st.just("uncovered"),
        "complete_until": st.sampled_from(["2020-06-30", "2400-12-31", "1600-01-01"]),
        "joint_lives": st.just(True),
    },
)


def assert_result_or_our_error(path, **chosen):
    try:
        found = exposure_from_records(path, **chosen)
    except MortalityError:
        return
    account, frame = found.reconciliation, found.frame
    assert account["read"] == account["used"] + account["outside_period"] + account["excluded"]
    assert min(account["used"], account["outside_period"]) >= 0
    assert (frame[["age", "exposure", "deaths"]] >= 0).all(axis=None)
    assert frame["q"].dropna().between(0, 1).all()


@settings(max_examples=80)
@given(text=st.sampled_from(FILES), chosen=SETTINGS, data=st.data())
@pytest.mark.slow
def test_any_cells(tmp_path_factory, text, chosen, data):
    rows = [line.split(",") for line in text.split("\n")]
    for _ in range(data.draw(st.integers(0, 4))):
        row = data.draw(st.sampled_from(rows[::-1]))
        row[data.draw(st.integers(0, len(row) - 1))] = data.draw(CELLS)
    path = tmp_path_factory.mktemp("fuzz") / "a.csv"
    path.write_text("\n".join(map(",".join, rows)), encoding="utf-8")
    assert_result_or_our_error(path, **chosen)


@settings(max_examples=40)
@given(data=st.data())
def test_any_damage_to_parquet(tmp_path_factory, data):
    path = tmp_path_factory.mktemp("fuzz") / "a.parquet"
    pq.write_table(next(simulated_batches(40)), path, compression="none", store_schema=False)
    content = bytearray(path.read_bytes())
    for _ in range(data.draw(st.integers(1, 3))):
        content[data.draw(st.integers(4, len(content) - 1))] = data.draw(st.integers(0, 255))
    path.write_bytes(content)
    assert_result_or_our_error(path, max_excluded=1, by="product", weight="amount")


ODD_COLUMNS = [
    pa.nulls(2),
    pa.array([True, None]),
    pa.array([1.5, float("nan")]),
    pa.array([2**64 - 1, 0], pa.uint64()),
    pa.array([b"\xff", b""]),
    pa.array([2**31 - 1, -(2**31)], pa.date32()),
    pa.array([2**62, None], pa.timestamp("ms")),
    pa.array([1, 2], pa.duration("s")),
    pa.array(["a", None], pa.large_string()),
]


@pytest.mark.parametrize("name", ["policy_id", "sex", "birth_date", "exit_date", "sum_insured"])
def test_any_type_of_column(tmp_path, name):
    table = next(simulated_batches(2)).drop_columns(name)
    for column in ODD_COLUMNS:
        pq.write_table(table.append_column(name, column), tmp_path / "a.parquet")
        assert_result_or_our_error(tmp_path / "a.parquet", max_excluded=1, weight="amount")


def test_a_header_without_records_is_refused(tmp_path):
    pq.write_table(next(simulated_batches(2)).slice(0, 0), tmp_path / "a.parquet")
    (tmp_path / "a.csv").write_text(FILES[0].partition("\n")[0])
    for name in ("a.parquet", "a.csv"):
        with pytest.raises(InputError, match="no records"):
            exposure_from_records(tmp_path / name, "2019-2022")


def test_too_many_groups_or_cells_are_refused(tmp_path, monkeypatch):
    table = next(simulated_batches(10_001)).append_column("name", pa.array(np.arange(10_001)))
    pq.write_table(table, tmp_path / "a.parquet")
    with pytest.raises(InputError, match="more than 10,000 groups"):
        exposure_from_records(tmp_path / "a.parquet", "2019-2022", by="name")
    monkeypatch.setattr(cube, "MAX_CELLS", 1000)
    with pytest.raises(MethodError, match="more than 1,000 cells"):
        read_records(locate(str(tmp_path / "a.parquet")), RecordReading())
