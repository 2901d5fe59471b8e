"""Exposure on every age basis, and without a birth date."""

from datetime import date

import pandas as pd
import pytest

from mortality_assets import InputError, exposure_from_records
from mortality_assets.methods.exposure.estimators import ESTIMATORS
from mortality_assets.sources.core.remarks import Question
from tests.day_by_day import Life, Naive, age_by_rule, write_lives
from tests.methods.test_exposure_day_by_day import assert_same, portfolio

BASES = ("nearest", "last", "next", "year-difference")
RULES = [(basis, change) for basis in BASES for change in ("anniversary", "new-year")]


@pytest.mark.parametrize("seed, rule", list(enumerate(RULES)))
def test_every_basis_against_the_loop(tmp_path, seed, rule):
    lives = portfolio(seed, 14)
    file = write_lives(tmp_path / "lives.csv", lives)
    keys = {"age_basis": rule[0], "age_changes_on": rule[1]}
    keys["leap_day"] = ("03-01", "02-28")[seed // 2 % 2]
    for method in ("duration", ESTIMATORS[1 + seed % 5]):
        by = () if method.endswith("-year") else ("birth_year", "year", "policy_year")
        found = exposure_from_records(
            file, "2019-2021", method=method, by=by or None, complete_from="2018-01-01", **keys
        )
        assert_same(
            found.frame, ["sex", *by, "age"], Naive(2019, 2021, method, by, **keys).of(lives)
        )
        assert (found.basis.age_basis, found.basis.age_changes_on) == rule


@pytest.mark.parametrize(
    "basis, born, age",
    [
        ("nearest", date(1960, 9, 15), 50),
        ("nearest", date(1960, 9, 16), 49),
        ("last", date(1960, 3, 15), 50),
        ("last", date(1960, 3, 16), 49),
        ("next", date(1960, 3, 16), 50),
        ("year-difference", date(1960, 12, 31), 50),
    ],
)
def test_the_age_at_issue_on_15_march_2010(tmp_path, basis, born, age):
    file = write_lives(tmp_path / "life.csv", [Life(born, date(2010, 3, 15))])
    found = exposure_from_records(file, 2010, age_basis=basis, by="issue_age").frame
    assert found[["issue_age", "age"]].to_numpy().tolist() == [[str(age), age]]


@pytest.mark.parametrize("basis", BASES)
def test_an_issue_age_stands_in_for_the_birth_date(tmp_path, basis):
    lives = portfolio(3, 40)
    records = pd.read_csv(write_lives(tmp_path / "lives.csv", lives))
    ages = [age_by_rule(basis, life.birth, life.issue, "03-01") for life in lives]
    without = records.drop(columns="birth_date").assign(issue_age=ages)
    found, right = (
        exposure_from_records(frame, "2019-2022", age_basis=basis, by="policy_year").frame
        for frame in (without, records)
    )
    pd.testing.assert_frame_equal(found, right)


ISSUED = pd.DataFrame(
    {
        "issue_date": ["2014-03-10", "2010-06-01"],
        "age": [56, 71],
        "status": ["Active", "Death"],
        "term_date": [None, "2018-02-03"],
    }
)


def test_a_column_age_is_asked_about_and_the_assumed_basis_is_said():
    with pytest.raises(Question) as question:
        exposure_from_records(ISSUED, 2018)
    found = exposure_from_records(ISSUED, 2018, **question.value.answers[0])
    assert found.frame.set_index("age")["deaths"].to_dict() == {59: 0, 60: 0, 78: 1}
    assert found.basis.age_basis == "last"
    assert any("age last birthday" in warning for warning in found.warnings)
    with pytest.raises(InputError, match="only change on the anniversary"):
        exposure_from_records(ISSUED, 2018, columns={"issue_age": "age"}, age_basis="exact")


@pytest.mark.parametrize(
    "header, lengths, settings",
    [
        ("futime", [913.10625, 3652.425], {}),
        ("follow_up_months", [30, 120], {}),
        ("follow_up", [2.5, 10], {"units": {"follow_up": "years"}}),
    ],
)
def test_a_follow_up_stands_in_for_the_exit(header, lengths, settings):
    frame = pd.DataFrame({"issue_age": [70, 64], header: lengths, "death": [1, 0]})
    found = exposure_from_records(frame, method="central", **settings).frame.set_index("age")
    assert found["exposure"].sum() == pytest.approx(12.5)
    assert found.loc[72, ["exposure", "deaths"]].tolist() == pytest.approx([1.5, 1])


def test_a_follow_up_that_could_be_in_any_unit_is_asked_about():
    frame = pd.DataFrame({"issue_age": [70, 64], "follow_up": [30, 100], "death": [1, 0]})
    with pytest.raises(Question, match="units"):
        exposure_from_records(frame)


def test_a_follow_up_after_an_issue_date():
    frame = ISSUED.rename(columns={"age": "issue_age"})
    followed = frame.drop(columns="term_date").assign(follow_up_days=[3000, 2804])
    found, right = (exposure_from_records(f, "2015-2019").frame for f in (followed, frame))
    pd.testing.assert_frame_equal(found, right)


def test_surrenders_as_actxps_counts_them(external):
    found = exposure_from_records(
        external / "records" / "actxps_census.csv",
        "1990-2019",
        columns={"issue_age": "age"},
        decrement="surrender",
        by=["policy_year", "inc_guar"],
        complete_until="2019-12-31",
    ).frame
    sums = found.groupby(["policy_year", "inc_guar"])[["deaths", "exposure"]].sum().loc[[1, 2]]
    assert sums["deaths"].tolist() == [56, 46, 92, 68]
    assert sums["exposure"].round().tolist() == [7720, 11532, 7103, 10612]
