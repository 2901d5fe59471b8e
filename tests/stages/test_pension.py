import importlib.util
import tomllib

import numpy as np
import pandas as pd
import pytest

from mortality_assets import InputError, MethodError, PensionBasis, PeriodTable, derive
from tests.support import ROOT

BENEFITS = ["retirement", "disability", "survivor"]
PRI_2012 = """\
risk = "survival"
periods = ["2012"]
sexes = ["male"]
final_age = 120
base_table = { table = "soa:3534" }

[pension]
retirement_age = 65
interest = 0.03
active = "soa:3532"
disabled = "soa:3538"
survivor = "soa:3535"
incidence = 0.01
married = 0.8
spouse_age = -3
"""


def study(sections=None, **pension):
    keys = tomllib.loads(PRI_2012) | (sections or {})
    keys["pension"] = {k: v for k, v in (keys["pension"] | pension).items() if v is not None}
    return derive(keys)


def values(derivation, order=2, sex="male"):
    frame = derivation.frame("pension_values", sex)
    keys = [key for key in ("state", "birth_year", "age") if key in frame]
    return frame[frame["order"] == order].set_index(keys)[BENEFITS]


def test_the_check_values_and_their_working():
    derivation = study()
    found = values(derivation).round(6)
    assert found.loc["active", 55].tolist() == [9.469781, 1.053144, 3.492693]
    assert found.loc["retired", 68].tolist() == [13.262799, 0, 4.141049]
    assert found.loc["disabled", 58].tolist() == [0, 13.928515, 5.775606]
    step = derivation.explain("pension_values", age=55)
    v, stays, later = map(float, step.working[-4].split(" = ")[1].split(",")[0].split(" × "))
    assert v * stays * later == pytest.approx(step.value, rel=1e-6) == pytest.approx(9.469781)
    assert derivation.explain("transition_table", age=55).value == pytest.approx(stays, rel=1e-7)
    assert derivation.charts("pension_values") and derivation.charts("transition_table")


def test_a_flat_curve_equals_the_single_rate():
    curve = pd.DataFrame({"term": [1, 10, 30], "rate": 0.03})
    pd.testing.assert_frame_equal(values(study(interest=curve)), values(study()), rtol=1e-12)


def test_what_is_left_out_of_the_survivors_ages_is_a_finding():
    ages = pd.DataFrame({"age": [20, 50, 90], "spouse_age": [19, 47, 85], "x1": [0.1, 0.2, 0.3]})
    finding = study(spouse_age={"file": ages}).findings("spouse_ages")["files_used"]
    assert "'x1'" in finding.message


def test_the_survivor_s_table_goes_by_the_survivor_s_sex():
    by_sex = study(survivor={"female": "soa:3535", "male": "soa:3536"})
    pd.testing.assert_frame_equal(values(by_sex), values(study()))


def test_each_margin_goes_to_its_own_safe_side():
    margins = {
        name: {"table": f"soa:{n}", "margin": 0.1}
        for name, n in (("active", 3532), ("disabled", 3538), ("survivor", 3535))
    }
    margins |= {
        "incidence": {"rate": 0.01, "margin": 0.2},
        "married": {"rate": 0.8, "margin": 0.05},
    }
    derivation = study({"margins": {"error": 0.1}}, **margins, method="none")
    rates = derivation.frame("transition_table").query("age == 60").set_index("order")
    ratios = (rates.loc[1] / rates.loc[2]).round(9)
    assert ratios[["q_active", "q_disabled", "q_retired", "q_survivor"]].eq(0.9).all()
    assert ratios[["incidence", "married"]].tolist() == [1.2, 1.05]
    assert derivation.findings("transition_table")["pension_margins_safe"].passed


def test_a_table_without_a_margin_or_on_the_wrong_side_is_a_finding():
    found = study({"margins": {"error": 0.1}}).findings("transition_table")["pension_margins_safe"]
    assert not found.passed and "Mortality of active lives; Incidence" in found.message
    wrong = study({"margins": {"error": 0.1}, "risk": "death"}).findings("transition_table")
    assert (
        "retired lives: the first order lies on the unsafe" in wrong["pension_margins_safe"].message
    )


def test_a_trend_gives_values_by_birth_year_and_names_the_tables_without_one():
    sections = {
        "trend": {"method": "given", "factor": 0.02},
        "generations": {"birth_years": [1950, 1970]},
    }
    derivation = study(sections)
    found = derivation.findings("transition_table")["bases_agree"]
    assert not found.passed and "active lives: it has no trend" in found.message
    own = values(derivation).loc["retired"]
    assert own.loc[(1970, 68), "retirement"] > own.loc[(1950, 68), "retirement"] > 13.3

    numbers = {"active": 3532, "disabled": 3538}
    segments = {name: {"base_table": {"table": f"soa:{n}"}} for name, n in numbers.items()}
    linked = study(sections | {"segments": segments}, active="active", disabled="disabled")
    assert "active lives" not in linked.findings("transition_table")["bases_agree"].message
    assert values(linked).loc["disabled", 1960, 58]["disability"] > 14.5


def population(tmp_path):
    """A population that is followed from age 30, and its true dependent rates."""
    ages = np.arange(30, 67)
    q, incidence, q_disabled = 0.001 * 1.08 ** (ages - 30), 0.002 * 1.07 ** (ages - 30), 0.04
    rows, (active, disabled) = [], (1.0, 0.0)
    for age, q_active, i in zip(ages, q, incidence, strict=True):
        alive, share = active + disabled, disabled / (active + disabled)
        disabled = disabled * (1 - q_disabled) + active * i * (1 - q_disabled) / (
            1 - q_disabled / 2
        )
        active *= 1 - q_active - i
        rows.append((age, q_active, i, share, 1 - (active + disabled) / alive))
    truth = pd.DataFrame(rows, columns=["age", "q_active", "incidence", "prevalence", "total"])
    for name in truth:
        truth[["age"]].assign(q=truth[name]).to_csv(tmp_path / f"{name}.csv", index=False)
    return truth.set_index("age").loc[:64]


@pytest.mark.parametrize("given", ["prevalence", "incidence"])
def test_active_mortality_and_incidence_are_stages(tmp_path, given):
    truth = population(tmp_path)
    named = {"active": None, "incidence": None, "total": str(tmp_path / "total.csv")}
    named[given] = str(tmp_path / f"{given}.csv")
    derivation = study(**named, disabled=0.04, method="none")
    rates = derivation.frame("transition_table").query("order == 2").set_index("age").loc[30:64]
    for column in ("q_active", "incidence"):
        assert rates[column].to_numpy() == pytest.approx(truth[column], rel=1e-8)
    uses = [use.asset for use in derivation.explain("active_mortality", age=50).uses]
    assert uses[:2] == ["pension_total", "pension_disabled"]
    if given == "prevalence":
        assert derivation.explain("incidence_rates", age=50).value == pytest.approx(
            truth["incidence"][50]
        )


def test_with_an_independent_incidence_the_total_mortality_is_kept(tmp_path):
    truth = population(tmp_path)
    derivation = study(
        active=None, total=str(tmp_path / "total.csv"), incidence=0.005, disabled=0.04
    )
    rates = derivation.frame("transition_table").query("order == 2").set_index("age").loc[30:64]
    active, disabled = 1.0, 0.0
    for q, i in rates[["q_active", "incidence"]].to_numpy():
        disabled, active = disabled * 0.96 + active * i * 0.96 / 0.98, active * (1 - q - i)
    assert active + disabled == pytest.approx((1 - truth["total"]).prod(), rel=1e-10)
    assert rates["incidence"].between(0.0049, 0.005).all()


def test_tables_that_contradict_each_other_name_the_age(tmp_path):
    population(tmp_path)
    derivation = study(
        active=None, total=str(tmp_path / "total.csv"), incidence=0.02, disabled=0.04
    )
    with pytest.raises(MethodError, match="contradict each other at age 32"):
        derivation.frame("transition_table")


def test_ages_that_a_table_lacks_are_a_finding():
    short = pd.DataFrame({"age": range(50, 101), "q": [0.02] * 50 + [1]})
    found = study(survivor=short).findings("pension_values")["pension_ages_valued"]
    assert not found.passed and "18–52 have no value of the survivor's" in found.message


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"married": 80}, "pension.married"),
        ({"total": 0.01}, "'active' lives, or the 'total'"),
        ({"interest": 3}, "as a fraction"),
        ({"active": {"segment": "active"}}, "pension.active: The study has no segment"),
        ({"spouse_age": {"60": -3}}, "pension.spouse_age"),
        ({"spouse_age": {"60": 3}}, "no difference"),
        ({"survivor": "whole"}, "no table for that sex"),
        ({"retirement_age": 90}, "no rate at 89"),
    ],
)
def test_a_pension_basis_that_cannot_be_meant_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        study(**keys).frame("pension_values")


@pytest.mark.slow
def test_the_example_recovers_its_truth():
    spec = importlib.util.spec_from_file_location("s", ROOT / "data/pension-fund/simulate.py")
    spec.loader.exec_module(truth := importlib.util.module_from_spec(spec))
    bundled = pd.read_parquet(ROOT / "data/pension-fund/simulated_members.parquet")
    assert bundled["entry_date"].tolist() == truth.simulate()["entry_date"].tolist()
    derivation, ages = derive("pension-fund"), np.arange(20, 121)
    for sex, other in (("male", "female"), ("female", "male")):
        tables = {
            name: PeriodTable(
                truth.true_rates(name, other if name == "survivor" else sex, ages), 20
            ).closed()
            for name in truth.FORCES
        }
        compared = derivation.frame("segment_comparison", sex).set_index("segment")
        assert compared.loc["incidence", ["life_expectancy", "value_1"]].isna().all()
        for name in truth.FORCES:
            lives = derivation.frame(f"{name}/raw_rates", sex).set_index("age")["exposure"]
            q = derivation.frame(f"{name}/second_order_table", sex).set_index("age")["q"]
            expected = (lives * truth.true_rates(name, sex, lives.index)).sum()
            assert abs((lives * q).sum() - expected) < 3 * np.sqrt(expected), name
        keys = {"married": truth.MARRIED[sex], "spouse_age": truth.SPOUSE_AGE[sex]}
        true = (
            PensionBasis(retirement_age=65, **tables, **keys)
            .values(0.03)
            .set_index(["state", "age"])
        )
        for life in [("active", 45), ("disabled", 55), ("retired", 70)]:
            ours = values(derivation, sex=sex).loc[life]
            assert ours.sum() == pytest.approx(true.loc[life].sum(), rel=0.03)
            assert values(derivation, 1, sex).loc[life].sum() > ours.sum()
