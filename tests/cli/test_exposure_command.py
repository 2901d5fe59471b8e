"""``mortality exposure`` and ``mortality simulate``."""

import io
import subprocess
import sys

import pandas as pd
import pytest

from mortality_assets.errors import MortalityError
from mortality_assets.files import locate
from mortality_assets.methods.exposure import exposure_by_age, raw_rate
from mortality_assets.sources.records.read import Means, read_records
from mortality_assets.sources.records.simulate import write_portfolio
from mortality_assets.study.experience import RecordReading
from tests.support import ROOT


@pytest.fixture(scope="module")
def policies(tmp_path_factory):
    path = tmp_path_factory.mktemp("policies") / "policies.csv"
    write_portfolio(path, 3000)
    return path


def printed(outcome):
    assert outcome.status == 0, outcome.err
    return pd.read_csv(io.StringIO(outcome.out))


def test_rates_go_to_standard_output_and_the_account_to_standard_error(mortality, policies):
    outcome = mortality("exposure", policies, "--period", "2015-2024", "--format", "csv")
    frame, records = printed(outcome), pd.read_csv(policies).query("sex == 'female'")
    assert list(frame) == ["sex", "age", "exposure", "deaths", "q"]
    assert outcome.err.startswith("3,000 records read = ")
    dates = records["birth_date"], records["issue_date"], records["exit_date"]
    on_arrays = exposure_by_age(*dates, records["exit_reason"] == "death", "2015-2024").to_frame()
    assert (
        frame.query("sex == 'female'").iloc[:, 1:].to_numpy().tolist()
        == on_arrays.to_numpy().tolist()
    )


def test_every_option_takes_effect(mortality, policies):
    options = ["--by", "year", "--by", "product", "--by", "policy_year", "--min-policy-year", 6]
    options += ["--decrement", "lapse", "--weight", "amount", "--method", "central"]
    options += ["--set", "year_weights.2020=0", "--set", "amount_bands=[50000, 100000]"]
    rows = mortality("exposure", policies, "--period", "2019-2021", *options, "--format", "json")
    frame = pd.DataFrame(rows.json())
    assert (set(frame["year"]), frame["policy_year"].min()) == ({2019, 2021}, 6)
    assert (frame["product"].nunique(), frame["amount_band"].nunique()) == (3, 3)
    records = pd.read_csv(policies).query("exit_reason == 'lapse'")
    sixth_year = (records["issue_date"].str[:4].astype(int) + 5).astype(str)
    counted = records["exit_date"] >= sixth_year + records["issue_date"].str[4:]
    counted &= records["exit_date"].str[:4].isin(["2019", "2021"])
    assert frame["deaths"].sum() == records["sum_insured"][counted].sum()


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--method", "kaplan-meier"], "'duration'"),
        (["--period", "2024-2015"], "earlier year first"),
        (["--min-policy-year", "0"], "min_policy_year"),
        (["--set", "exitday=uncovered"], "Did you mean 'exit_day'"),
        (["--by", "region"], "no column 'region'"),
        (["--method", "birth-year", "--by", "year"], "cannot be split by year"),
        (["--method", "birth-year", "--period", "2020"], "longer period"),
        (["--decrement", "laps"], "'laps'"),
    ],
)
def test_bad_usage_exits_with_2(mortality, policies, options, complaint):
    outcome = mortality("exposure", policies, *options)
    assert (outcome.status, outcome.out) == (2, "")
    assert complaint in outcome.err


def test_progress_rises_to_the_end(policies):
    shares = []
    means = Means(progress=lambda _task, done: shares.append(done))
    read_records(locate(str(policies)), RecordReading(), means=means)
    assert 0 < shares[0] < shares[-1] == 1


def test_a_seed_gives_the_same_policies_and_no_file_is_overwritten(mortality, tmp_path, policies):
    for name, seed in (("a.csv", 1), ("b.csv", 2)):
        assert (
            mortality("simulate", tmp_path / name, "--policies", 3000, "--seed", seed).status == 0
        )
    assert mortality("simulate", tmp_path / "a.csv", "--policies", 5).status == 2
    assert (tmp_path / "a.csv").read_bytes() == policies.read_bytes()
    assert (tmp_path / "b.csv").read_bytes() != policies.read_bytes()


def test_the_command_imports_neither_dagster_nor_dask(policies):
    program = (
        "import sys; from mortality_assets.cli.main import main; "
        "sys.exit(main(sys.argv[1:]) or not {'dagster', 'dask'}.isdisjoint(sys.modules))"
    )
    command = [sys.executable, "-c", program, "exposure", policies]
    assert subprocess.run(command, cwd=ROOT, capture_output=True).returncode == 0


@pytest.mark.parametrize(
    "call",
    [
        lambda: exposure_by_age([1960.5], [2010.0], [None], [False], "2020"),
        lambda: exposure_by_age(["1960-01-01"], ["2010-01-01"], [None], [True], "2020"),
        lambda: exposure_by_age(["1960-01-01"], ["1950-01-01"], [None], [False], "2020"),
        lambda: exposure_by_age(["1960-01-01"], ["2010-01-01"], [None], ["lapse"], "2020"),
        lambda: raw_rate([1], [-1]),
        lambda: raw_rate([1], [2], "centre"),
    ],
)
def test_the_functions_on_arrays_refuse_bad_arguments(call):
    with pytest.raises(MortalityError):
        call()


def test_a_remedy_works_on_the_command_line_as_it_is_worded(mortality, tmp_path):
    file = tmp_path / "a.csv"
    file.write_text("sex,dob,issue,exit,status\n1,03/04/1960,01/02/2010,05/06/2020,T\n")
    given = ["exposure", file, "--period", "2020", "--format", "csv"]
    codes = 'codes = { exit_reason = { "T" = "death" }, sex = { "1" = "male" } }'
    for remedy in ('date_order = "dmy"', codes):
        refused = mortality(*given)
        assert remedy in refused.err
        assert "--set 'KEY = VALUE'" in refused.err
        given += ["--set", remedy]
    assert mortality(*given).out.endswith("male,60,1.0,1,1.0\n")
    assert "given twice" in mortality(*given, "--set", "date_order=mdy").err


@pytest.mark.parametrize(
    "command", ["diff soa:1 soa:2", "value soa:1 --product annuity --age 60 --interest 0"]
)
def test_a_key_that_does_not_read_a_table_is_refused(mortality, command):
    outcome = mortality(*command.split(), "--set", "order=2")
    assert (outcome.status, "order" in outcome.err) == (2, True)
