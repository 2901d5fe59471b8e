"""What ``compare`` shares with a study: classes, improvement, crossed columns and factors."""

import io

import pandas as pd
import pytest
from pytest import approx

from mortality_assets.methods.trend.factors import Trend
from mortality_assets.model.basis import Basis
from mortality_assets.model.tables import PeriodTable
from mortality_assets.stages.monitoring.from_files import compare_experience

#: Smokers die twice as fast, and the rates fall by a tenth each year from 0.01 in 2020.
CELLS = pd.MultiIndex.from_product(
    [["male", "female"], [45, 55], [2020, 2021], ["no", "yes"]],
    names=["sex", "age", "year", "smoker"],
).to_frame(index=False)
CELLS["exposure"] = 10_000
CELLS["deaths"] = 100 * 0.9 ** (CELLS["year"] - 2020) * (1 + (CELLS["smoker"] == "yes"))


@pytest.fixture
def compare(mortality, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    CELLS.to_csv("e.csv", index=False)
    for name, q in {"low": 0.01, "high": 0.02}.items():
        PeriodTable([q] * 30, 40).to_frame().to_csv(f"{name}.csv", index=False)
    return lambda options, *more: mortality("compare", "e.csv", "low.csv", *options.split(), *more)


def test_classes_and_an_improvement_give_the_true_rates(compare):
    options = (
        "--table-for smoker=yes:high.csv --improvement 0.1 --base-year 2020 --by year --unisex"
    )
    outcome = compare(options + " --json")
    assert [cell["ratio"] for cell in outcome.json()["cells"]] == approx([1] * 9)
    assert (outcome.json()["male_share"], outcome.err) == (approx(0.5), "")
    assert "Table for male, smoker = yes: high.csv" in compare(options).out


def test_a_class_and_a_scale_can_be_for_one_sex(compare, tmp_path):
    (tmp_path / "scale.csv").write_text("age,improvement\n40,0.1\n41,0.1\n")
    options = "--table-for sex=female,smoker=yes:high.csv --female-improvement scale.csv"
    cells = compare(options + " --base-year 2020 --json").json()["cells"]
    ratios = {cell["label"]: cell["ratio"] for cell in cells if cell["by"] == "sex"}
    assert ratios == approx({"female": 1, "male": 1.5 * 0.95})


def test_further_tables_stand_side_by_side(compare):
    more = "--also", "high.csv", "--also", "new={table='low.csv', improvement=0.1, base_year=2020}"
    others = compare("--sex male --json", *more).json()["others"]
    assert {name: own["ratio"] for name, own in others.items()} == approx(
        {"high.csv": 0.7125, "new": 1.5}
    )
    assert "A/E new" in compare("--sex male", *more).out
    rows = pd.read_csv(io.StringIO(compare("--sex male --format csv", *more).out))
    assert rows["table"].unique().tolist() == ["low.csv", "high.csv", "new"]


def test_crossed_columns_have_uneven_bands_and_a_heat_map(compare, tmp_path):
    cells = compare("--by smoker:age --bands age=50 --chart heat.svg --json").json()["cells"]
    crossed = {cell["label"]: cell["ratio"] for cell in cells if cell["by"] == "smoker × age_band"}
    assert crossed == approx(
        {"no × ≤49": 0.95, "no × 50+": 0.95, "yes × ≤49": 1.9, "yes × 50+": 1.9}
    )
    assert "smoker × age band" in (tmp_path / "heat.svg").read_text(encoding="utf-8")


def test_factors_and_the_spread_of_units(compare):
    options = "--factor smoker --factor year --units smoker"
    found = compare(options + " --json").json()
    assert [row["factor"] for row in found["factors"]] == approx([1, 2, 1, 0.9])
    assert (found["spread"]["lowest"], found["spread"]["highest"]) == approx((2 / 3, 4 / 3))
    assert "smoker explains a deviance" in compare(options).out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--improvement 0.01", "--base-year"),
        ("--table-for high.csv", "a colon and the table"),
        ("--table-for smokr=yes:high.csv", "Did you mean 'smoker'"),
        ("--bands 50,60", "like age=30,45,60"),
        ("--bands age=60,50", "rising order"),
        ("--by smoker:policy_year", "policy_year"),
        ("--generation-by cohort", "calendar-year"),
    ],
)
def test_bad_usage_gets_a_message(compare, options, message):
    outcome = compare(options)
    assert (outcome.status, outcome.out) == (2, "") and message in outcome.err


def test_python_compares_a_frame_and_warns_of_unlike_bases():
    table = PeriodTable([0.01] * 30, 40, basis=Basis("lapse", base_year=2020))
    with pytest.warns(UserWarning, match="the table has lapses"):
        found = compare_experience(
            CELLS, table, improvement=Trend.from_improvement(0.1), by="smoker"
        )
    assert found.total.ratio == approx(1.5)
    assert found.to_frame().query("by == 'smoker'")["ratio"].tolist() == approx([1, 2])
    assert found.plot().axes
