"""What headers, titles and names say of the figures is used. All figures are invented."""

import math

import pandas as pd
import pytest

from mortality_assets import (
    compare_experience,
    derive,
    exposure_from_records,
    load_table,
    read_aggregates,
    read_population,
)
from mortality_assets.files import locate
from mortality_assets.sources.portfolio.read import PortfolioOptions, read_in_force
from mortality_assets.study.portfolio import PortfolioSettings
from tests.sources.forms import refusal, saved, workbook

HEADER = ["policy_id", "birth_date", "issue_date", "exit_date", "exit_reason"]
TEN_DEATHS = "".join(f"{age},1000,10\n" for age in range(60, 70))


def lives(count, first=0, exit_=("", "")):
    return [[f"P{first + n}", "1960-01-01", "2010-01-01", *exit_] for n in range(count)]


def frame(rows, **columns):
    return pd.DataFrame(rows, columns=HEADER).assign(**columns)


def test_men_and_women_in_sheets_of_their_own(tmp_path):
    sheets = {"Men": [HEADER, *lives(2)], "Frauen": [HEADER, *lives(3, 10)]}
    found = exposure_from_records(workbook(tmp_path, sheets).uri, 2020, sheet=list(sheets))
    assert found.frame.groupby("sex")["exposure"].sum().to_dict() == {"male": 2, "female": 3}


def test_a_third_file_that_names_no_sex_is_refused(tmp_path):
    for number, name in enumerate(["males", "females", "exits"]):
        frame(lives(1, number)).to_csv(tmp_path / f"{name}.csv", index=False)
    assert "gives the sex" in refusal(exposure_from_records, tmp_path, 2020)


@pytest.mark.parametrize(
    ("header", "units", "amount"),
    [
        ("Face Amount (in thousands)", {}, 250_000),
        ("Versicherungssumme (TEUR)", {}, 250_000),
        ("Face amount ($000)", {}, 250_000),
        ("Amount (monthly)", {}, 3000),
        ("Sum insured (EUR)", {}, 250),
        ("sum_insured", {"sum_insured": "millions"}, 250e6),
        ("Face Amount (in thousands)", {"sum_insured": "one"}, 250),
    ],
)
def test_the_unit_of_the_sum_insured(header, units, amount):
    policy = frame(lives(1), **{header: 250})
    found = exposure_from_records(policy, 2020, weight="amount", units=units)
    assert found.frame["exposure"].sum() == amount


def test_a_monthly_pension_is_valued_as_twelve_a_year(tmp_path):
    file = saved(tmp_path, "age,product,Pension (monthly)\n70,annuity,100\n").uri
    reading = PortfolioSettings(file=file, date="2024-12-31")
    assert (
        read_in_force(locate(file), reading, PortfolioOptions()).groups["sum_insured"].sum() == 1200
    )


@pytest.mark.parametrize(
    ("header", "basis"), [("Issue Age (ANB)", "nearest"), ("Issue age ALB", "last")]
)
def test_the_header_of_the_issue_age_gives_the_age_basis(header, basis):
    policy = frame(lives(1), **{header: 50}).drop(columns="birth_date")
    found = exposure_from_records(policy, 2020)
    assert found.basis.age_basis == basis and "age_basis" not in " ".join(found.warnings)


@pytest.mark.parametrize(
    ("others", "warns"),
    [
        (("2020-03-01", "death"), True),
        (("2020-03-01", "lapse"), True),
        (("", ""), False),
        (("2200-03-01", "maturity"), False),
        (("2020-12-31", "censored"), False),
    ],
)
def test_a_list_of_exits_is_not_taken_for_the_portfolio(others, warns):
    records = frame(lives(100, 0, ("2020-06-01", "death")) + lives(5, 100, others))
    assert warns == ("none is in force" in " ".join(exposure_from_records(records, 2020).warnings))


@pytest.mark.parametrize(
    ("header", "setting", "q"),
    [
        ("initial exposure", None, 0.1),
        ("exposure", None, -math.expm1(-0.1)),
        ("exposure", "initial", 0.1),
    ],
)
def test_a_populations_exposure_is_of_the_kind_that_its_header_names(tmp_path, header, setting, q):
    file = saved(tmp_path, f"age,{header},deaths\n90,1000,100\n91,1000,100\n").uri
    given = {"exposure": setting} if setting else {}
    assert read_population(file, **given)["q"].tolist() == pytest.approx([q, q])
    keys = {"file": file} | given
    study = {"risk": "death", "periods": ["2020"], "sexes": ["all"], "population": keys}
    assert derive(study).frame("population_curve")["q"].tolist() == pytest.approx([q, q])


@pytest.mark.parametrize(
    ("name", "top", "decrement"),
    [
        ("a.csv", "Lapse rates\nage,q", "lapse"),
        ("a.csv", "Stornowahrscheinlichkeiten 2020\nAlter,qx", "lapse"),
        ("lapse_rates.csv", "age,q", "lapse"),
        ("a.csv", "Disability incidence\nage,rate", "disability"),
        ("a.csv", "Mortality of disabled lives\nage,q", None),
        ("a.csv", "Mortality and lapse rates\nage,q", None),
        ("lapse_rates.csv", "age,mortality", None),
    ],
)
def test_a_title_gives_the_decrement(tmp_path, name, top, decrement):
    file = saved(tmp_path, f"{top}\n40,0.05\n41,0.04\n", name).uri
    assert load_table(file).basis.decrement == decrement
    assert load_table(file, decrement="death").basis.decrement == "death"


@pytest.mark.parametrize(
    ("header", "basis"),
    [
        ("Age (nearest birthday)", "nearest"),
        ("age next birthday", "next"),
        ("Age ALB", "last"),
        ("age last birthday", "exact"),
    ],
)
def test_the_header_of_aggregates_gives_the_age_basis(tmp_path, header, basis):
    found = exposure_from_records(saved(tmp_path, f"{header},exposure,deaths\n{TEN_DEATHS}").uri)
    assert (found.basis.age_basis, found.warnings) == (basis, ())


def test_age_bases_that_contradict_each_other_are_named(tmp_path):
    file = saved(tmp_path, f"age next birthday,exposure,deaths\n{TEN_DEATHS}").uri
    found = exposure_from_records(file, age_basis="last")
    assert found.basis.age_basis == "last" and "says otherwise" in found.warnings[0]
    other = saved(tmp_path, "age,exposure,deaths\n70,1000,10\n", "other.csv").uri
    assert "Only some of the data" in exposure_from_records([file, other]).warnings[0]


@pytest.mark.parametrize(
    ("sex", "said"), [("female", "is for men"), ("all", "not told apart by sex")]
)
def test_a_table_for_men_does_not_silently_serve_others(mortality, sex, said, tmp_path):
    cells = pd.DataFrame({"sex": sex, "age": [60, 61], "exposure": 1000, "deaths": 10})
    with pytest.warns(UserWarning, match=said):
        compare_experience(cells, load_table("soa:42"))
    cells.to_csv(tmp_path / "a.csv", index=False)
    assert "Warning" in mortality("compare", tmp_path / "a.csv", "soa:42").err


def test_a_warning_points_at_the_callers_line(tmp_path):
    file = saved(tmp_path, f"age,exposure,deaths\n{TEN_DEATHS}Total,10000,100\n").uri
    with pytest.warns(UserWarning, match="totals") as caught:
        read_aggregates(file)
    assert caught[0].filename == __file__
