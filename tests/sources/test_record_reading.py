"""The forms that records come in, and the account of every one."""

import csv
import gzip
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mortality_assets.errors import InputError, MethodError
from mortality_assets.files import locate
from mortality_assets.sources.records import scan
from mortality_assets.sources.records.read import Means, read_records
from mortality_assets.sources.records.simulate import simulated_batches
from mortality_assets.stages.experience.from_files import exposure_from_records
from mortality_assets.study.experience import RecordReading

HEADER = "policy_id,sex,birth_date,issue_date,exit_date,exit_reason,sum_insured"
GOOD = [
    "1,m,1960-07-01,2010-04-01,,,1000",
    "2,f,1955-01-31,2012-01-01,2020-05-17,death,2500.5",
    "3,m,1970-02-13,2019-06-15,2021-06-30,lapse,100000",
]


@pytest.fixture
def read(tmp_path):
    def of(*rows, header=HEADER, period="2019-2022", **settings):
        path = tmp_path / "policies.csv"
        path.write_text("\n".join([header, *rows]) + "\n", encoding="utf-8")
        return exposure_from_records(path, period, **settings)

    return of


@pytest.fixture(scope="module")
def policies():
    return next(simulated_batches(2000))


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("9,m,1960-02-30,2010-04-01,,,1", "unreadable date"),
        ("9,m,1960-07-01,2010-04-01,soon,lapse,1", "unreadable date"),
        ("9,m,,2010-04-01,,,1", "missing date"),
        ("9,m,1960-07-01,00000000,,,1", "missing date"),
        ("9,x,1960-07-01,2010-04-01,,,1", "unknown code"),
        ("9,1,1960-07-01,2010-04-01,,,1", "unknown code"),
        ("9,,1960-07-01,2010-04-01,,,1", "unknown code"),
        ("9,m,1960-07-01,2010-04-01,,7,1", "unknown code"),
        ("9,m,1960-07-01,2010-04-01,2020-01-01,accident,1", "unknown code"),
        ("9,m,1960-07-01,2010-04-01,,death,1", "death without a date"),
        ("9,m,1960-07-01,2010-04-01,99991231,death,1", "death without a date"),
        ("9,m,1960-07-01,2010-04-01,,lapse,1", "exit without a date"),
        ("9,m,1960-07-01,2010-04-01,2020-01-01,,1", "exit without a reason"),
        ("9,m,2011-07-01,2010-04-01,,,1", "entry before birth"),
        ("9,m,1960-07-01,2010-04-01,2010-03-31,death,1", "exit before entry"),
        ("9,m,1860-07-01,2010-04-01,,,1", "impossible age"),
        ("9,m,1890-07-01,1950-04-01,2020-01-01,death,1", "impossible age"),
        ("9,m,1880-07-01,1950-04-01,,,1", "impossible age"),
        ("9,m,1960-07-01,2010-04-01,,,-5", "no valid amount"),
        ("9,m,1960-07-01,2010-04-01,,,", "no valid amount"),
        (GOOD[1], "duplicate"),
        ("002,f,1955-01-31,2013-01-01,,,2500.5", "duplicate"),
    ],
)
def test_a_faulty_record_is_counted_kept_and_without_effect(read, tmp_path, row, reason):
    kept = tmp_path / "excluded.csv"
    found = read(*GOOD, row, weight="amount", max_excluded=0.3, excluded=kept)
    account = found.reconciliation
    assert (account["read"], account["used"], account["outside_period"]) == (4, 3, 0)
    assert account["excluded_by_reason"] == {reason: 1}
    assert found.frame.equals(read(*GOOD, weight="amount").frame)
    assert found.warnings
    [listed] = csv.DictReader(kept.read_text().splitlines())
    assert (listed["row"], listed["reason"], listed["policy_id"]) == (
        "5",
        reason,
        row.split(",")[0],
    )
    with pytest.raises(
        InputError, match=rf"(?s)25.0%.*{reason}: 1, first at .*policies.csv, row 5"
    ):
        read(*GOOD, row, weight="amount")


def test_a_study_finds_the_immortal_without_being_told_the_period(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("\n".join([HEADER, *GOOD, "9,m,1880-07-01,1950-04-01,,,1"]))
    found = read_records(locate(str(path)), RecordReading(max_excluded=1))
    assert found.account.excluded == {"impossible age": 1}
    assert found.cells["age"].max() < 70


def test_records_outside_the_period_are_counted(read):
    before = "4,m,1960-07-01,2010-04-01,2018-12-31,death,1"
    account = read(*GOOD, before, "5,m,1960-07-01,2023-01-01,,,1").reconciliation
    assert (account["used"], account["outside_period"], account["excluded"]) == (3, 2, 0)


def test_excluded_cells_stay_text_in_a_spreadsheet(read, tmp_path):
    read(*GOOD, "=1+1,@x,1960-07-01,2010-04-01,,,1", max_excluded=1, excluded=tmp_path / "x.csv")
    assert "'=1+1" in (tmp_path / "x.csv").read_text()
    with pytest.raises(InputError, match="is an input"):
        read(*GOOD, excluded=tmp_path / "policies.csv")


def test_a_german_export_gives_the_same_rates(read, tmp_path):
    text = (
        "Bestandsabzug\r\n\r\nVertragsnummer;Geschlecht;Geburtsdatum;Beginn;Abgang;Status;Summe\r\n"
        "A-1;männlich;01.07.1960;20100401;99991231;aktiv;1.000,00\r\n"
        "A-2;W;31.01.1955;20120101;17.05.2020 00:00:00;Tod;2.500,50\r\n"
        "A-3;M;13.02.1970;20190615;30.06.2021;Storno;100.000,00\r\nQuelle: Verwaltung\r\n"
    )
    path = tmp_path / "bestand.csv.gz"
    path.write_bytes(gzip.compress(text.encode("cp1252")))
    found = exposure_from_records(path, "2019-2022", weight="amount")
    assert found.frame.equals(read(*GOOD, weight="amount").frame)


def test_a_workbook_and_pandas_timestamps_give_the_same_rates(read, tmp_path):
    expected = read(*GOOD).frame
    dates = ["birth_date", "issue_date", "exit_date"]
    frame = pd.read_csv(tmp_path / "policies.csv", parse_dates=dates)
    frame.to_excel(tmp_path / "a.xlsx", index=False, startrow=2)
    frame.astype({"policy_id": float, "sex": "category"}).to_parquet(tmp_path / "a.parquet")
    for name in ("a.xlsx", "a.parquet"):
        assert exposure_from_records(tmp_path / name, "2019-2022").frame.equals(expected)


def test_numeric_codes_and_other_headers_need_only_a_map(read):
    rows = ["1,1,1960-07-01,2010-04-01,,0", "2,2,1955-01-31,2012-01-01,2020-05-17,10"]
    found = read(
        *rows,
        "3,1,1970-02-13,2019-06-15,2021-06-30,20",
        header="policy_id,sex,GEB,issue_date,exit_date,CODE",
        columns={"birth_date": "GEB", "exit_reason": "CODE"},
        codes={"sex": {"1": "male", "2": "female"}, "CODE": {"0": "in force", "10": "death"}},
        other_exits="20",
    )
    assert found.frame.equals(read(*GOOD).frame)


def test_exits_without_a_reason_can_be_accepted(read):
    rows = [*GOOD[:2], GOOD[2].replace("lapse", ""), "9,m,1960-07-01,2010-04-01,,lapse,1"]
    found = read(*rows, other_exits=[""], max_excluded=1)
    assert found.frame.equals(read(*GOOD).frame)
    assert found.reconciliation["excluded_by_reason"] == {"exit without a date": 1}


def test_a_date_of_death_or_an_indicator_stands_for_the_reason(read):
    expected = read(*GOOD).frame
    starts = [",".join(row.split(",")[:4]) for row in GOOD]
    for columns, ends in {
        "exit_date,death": [",0", "2020-05-17,1", "2021-06-30,0"],
        "exit_date,death_date": [",", "2020-06-30,2020-05-17", "2021-06-30,2022-01-01"],
    }.items():
        rows = [f"{start},{end}" for start, end in zip(starts, ends, strict=True)]
        assert read(*rows, header=f"id,sex,dob,issue,{columns}").frame.equals(expected)


def test_a_decrement_is_named_by_its_exit_reasons(read):
    rows = [f"{n},m,1960-07-01,2010-04-01,2020-09-01,{r},1" for n, r in enumerate(
        ["lapse", "surrender", "death", "illness", "accident"]
    )]  # fmt: skip

    def count(**settings):
        return read(*rows, other_exits=["illness", "accident"], **settings).frame["deaths"].sum()

    assert count() == 1
    assert count(decrement="lapse") == 2
    assert count(decrement="lapse", exit_reasons="surrender") == 1
    assert count(decrement="incapacity", exit_reasons=["illness", "accident"]) == 2


def test_entry_after_issue_starts_the_observation_and_not_the_policy_years(read):
    header = "id,sex,birth_date,issue_date,entry_date,exit_date,exit_reason"
    found = read("1,m,1960-01-01,2010-01-01,2022-01-01,,", header=header, by="policy_year").frame
    assert found[["policy_year", "age", "exposure"]].to_numpy().tolist() == [[13, 62, 1]]


def test_an_exit_reported_after_the_cut_off_is_not_known_yet(read):
    rows = [f"{GOOD[0]},", f"{GOOD[1]},2023-04-01", f"{GOOD[2]},2023-03-31"]
    found = read(*rows, header=f"{HEADER},report_date", reported_by=date(2023, 3, 31))
    assert found.frame.equals(read(GOOD[0], "2,f,1955-01-31,2012-01-01,,,1", GOOD[2]).frame)
    assert found.reconciliation["remarks"] == {"exits reported after the cut-off": 1}
    with pytest.raises(InputError, match="needs a column 'report_date'"):
        read(*GOOD, reported_by=date(2023, 3, 31))


def test_decimal_years_and_ages_in_months(read):
    years = read("1,f,1940.25,2000.5,2002.75,1", header="id,sex,birth,entry,exit,death",
                 period=None, method="central")  # fmt: skip
    header = "id,sex,entry age (months),exit age (months),death"
    months = read("1,f,723,750,1", header=header, period=None, method="central")
    for found in (years, months):
        assert found.frame[["age", "exposure", "deaths"]].to_numpy().tolist() == [
            [60, 0.75, 0], [61, 1, 0], [62, 0.5, 1],
        ]  # fmt: skip
    with pytest.raises(MethodError, match="needs dates"):
        read("1,f,723,750,1", header=header, method="birth-year")


def test_a_day_of_00_is_taken_as_the_15th_and_reported(read):
    found = read("1,m,19600700,2010-04-01,,,1")
    assert found.frame.equals(read("1,m,1960-07-15,2010-04-01,,,1").frame)
    assert found.reconciliation["remarks"] == {"days unknown and taken as the 15th": 1}


def test_groups_bands_and_a_selection_of_rows(read):
    rows = [f"{row},{product}" for row, product in zip(GOOD, ["A", "", "B"], strict=True)]
    header = f"{HEADER},Product Line"
    found = read(*rows, header=header, by="Product Line", amount_bands=[2500.5, 50000]).frame
    assert set(zip(found["product_line"], found["amount_band"], strict=True)) == {
        ("A", "1: under 2,500.50"),
        ("(empty)", "2: 2,500.50 to under 50,000"),
        ("B", "3: 50,000 or more"),
    }
    chosen = read(*rows, header=header, where={"product_line": "a"})
    assert chosen.frame.equals(read(GOOD[0]).frame)
    assert chosen.reconciliation["excluded_by_reason"] == {"not selected": 2}
    for name, complaint in {"policy_id": "single lives", "region": "no column 'region'"}.items():
        with pytest.raises(InputError, match=complaint):
            read(*rows, header=header, by=name)


def test_spells_of_one_policy_and_joint_lives_are_no_duplicates(read):
    spells = ["1,m,1960-07-01,2010-04-01,2019-12-31,other,1", "1,m,1960-07-01,2020-01-01,,,1"]
    assert read(*spells).frame.equals(read(GOOD[0]).frame)
    couple = [GOOD[0], "1" + GOOD[1][1:]]
    assert read(*couple, joint_lives=True).frame.equals(read(*GOOD[:2]).frame)
    with pytest.raises(InputError, match="joint_lives"):
        read(*couple)
    assert read(*couple, GOOD[0], joint_lives=True, max_excluded=1).reconciliation["excluded"] == 1


def test_text_policy_numbers_of_any_length_are_told_apart(read):
    ids = ["A", "A1", "LV-0000001", "LV-0000002", "LV-00000010000000001", "7", "", ""]
    rows = [name + GOOD[0][1:] for name in ids]
    account = read(*rows, *rows[:6], max_excluded=1).reconciliation
    assert (account["used"], account["excluded"]) == (8, 6)


def test_overlapping_deliveries_stop_the_run_or_count_once(tmp_path, policies):
    """The earlier delivery, in another format, does not know the later exits."""
    earlier = policies.slice(0, 1500).to_pandas().assign(exit_date=None, exit_reason=None)
    earlier.to_csv(tmp_path / "2023.csv", index=False)
    pq.write_table(policies, tmp_path / "2024.parquet")
    in_force = policies.slice(0, 1500)["exit_date"].null_count
    with pytest.raises(InputError, match=f"duplicate: {in_force},"):
        exposure_from_records(tmp_path / "20*", "2015-2024")
    both = exposure_from_records(tmp_path / "20*", "2015-2024", max_excluded=0.5)
    assert both.frame.equals(exposure_from_records(tmp_path / "2024.parquet", "2015-2024").frame)


def test_files_without_policy_numbers_are_said_to_be_unchecked(tmp_path, policies):
    for name in "ab":
        pq.write_table(policies.drop_columns("policy_id"), tmp_path / f"{name}.parquet")
    assert "counted twice" in exposure_from_records(tmp_path, "2015-2024").warnings[0]


def test_order_files_batches_and_threads_change_no_bit(tmp_path, policies, monkeypatch):
    policies = pa.concat_tables([policies, policies.slice(5, 20)])
    reading = RecordReading(by="product")
    pq.write_table(policies, tmp_path / "whole.parquet")
    whole = read_records(locate(str(tmp_path / "whole.parquet")), reading, means=Means(threads=1))
    shuffled = policies.take(np.random.default_rng(1).permutation(len(policies)))
    pq.write_to_dataset(shuffled, tmp_path / "parts", partition_cols=["sex"], row_group_size=400)
    monkeypatch.setattr(scan, "BATCH_ROWS", 257)
    parts = read_records(locate(str(tmp_path / "parts")), reading, means=Means(threads=3))
    assert parts.cells.equals(whole.cells)
    assert parts.account.totals() == whole.account.totals()


def test_a_period_beyond_the_extract_is_warned_of(tmp_path, policies):
    pq.write_table(policies, tmp_path / "a.parquet")
    assert not exposure_from_records(tmp_path / "a.parquet", "1990-2024").warnings
    [warning] = exposure_from_records(tmp_path / "a.parquet", "2015-2026").warnings
    assert "2025–2026" in warning
    assert "No record ends" in exposure_from_records(tmp_path / "a.parquet", "2030").warnings[0]
