"""A study that only reviews the table in force, on invented cells with a known truth."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from mortality_assets.derivation.derive import derive
from mortality_assets.errors import InputError
from mortality_assets.publish.charts import svg
from mortality_assets.stages.monitoring.duration_table import as_select_table

AGES = np.arange(40, 80)
IN_FORCE = '[in_force]\ntable = "table.csv"\n'


def rate(age):
    return 0.002 * 1.08 ** (age - 40.0)


def cells_by(**columns):
    axes = {"sex": ["male"], "age": range(45, 75)} | columns
    cells = pd.MultiIndex.from_product(axes.values(), names=list(axes)).to_frame(index=False)
    return cells.assign(exposure=2000.0)


def dying(cells, factor=1.0, seed=None):
    deaths = cells["exposure"] * rate(cells["age"]) * factor
    return cells.assign(
        deaths=deaths if seed is None else np.random.default_rng(seed).poisson(deaths)
    )


@pytest.fixture
def review(tmp_path):
    for name, factor in {"table": 1, "double": 2}.items():
        table = pd.DataFrame({"age": AGES, "q": factor * rate(AGES)})
        table.to_csv(tmp_path / f"{name}.csv", index=False)

    def write(cells, sections=IN_FORCE, risk="death", periods='["2020-2023"]'):
        cells.to_csv(tmp_path / "experience.csv", index=False)
        (tmp_path / "study.toml").write_text(
            f'risk = "{risk}"\nperiods = {periods}\n'
            f'[experience]\nfile = "experience.csv"\n{sections}'
        )
        return derive(tmp_path)

    return write


def shows_itself(derivation, asset, sex=None):
    """Its charts can be drawn, and its summary and its working are there."""
    node = derivation.node(asset, sex)
    assert derivation.graph.asset(node).summary(derivation.given(node), derivation[node])
    assert derivation.explain(asset, sex, age=60).working
    return "".join(svg(chart) for chart in derivation.charts(asset, sex))


def test_each_class_meets_its_own_table_with_the_improvement(review):
    cells = cells_by(smoker=["No", "Yes"], year=range(2020, 2024))
    truth = np.where(cells["smoker"] == "Yes", 2, 1) * 0.98 ** (cells["year"] - 2015)
    keys = "improvement = 0.02\nbase_year = 2015\n"
    keys += 'classes = [{ when.Smoker = "yes", table = "double.csv" }]'
    derived = review(dying(cells, truth), IN_FORCE + keys)
    assert derived.frame("actual_expected")["ratio"].to_numpy() == approx(1)
    assert derived.findings("actual_expected")["bases_agree"].passed
    assert "second_order_table" not in derived.graph.names


def test_a_class_without_lives_is_a_finding_and_lives_without_a_class_an_error(review):
    cells, smokers = (
        dying(cells_by(smoker=["N", "S"])),
        'classes = [{ when.smoker = "yes", table = "double.csv" }]',
    )
    finding = review(cells, IN_FORCE + smokers).findings("actual_expected")["bases_agree"]
    assert not finding.passed and "No life is in the class smoker = yes" in finding.message
    with pytest.raises(InputError, match="No table is for the lives with smoker = 'N'"):
        review(cells, f"[in_force]\n{smokers}").frame("actual_expected")


def test_several_tables_stand_side_by_side(review):
    others = """[actual_expected.tables]
double = "double.csv"
improved = { table = "table.csv", improvement = 0.1, base_year = 2020.5 }
select = "soa:1148"
"""
    derived = review(dying(cells_by(), 0.9), IN_FORCE + others)
    ratios = derived.result("table_comparison").figures["ratios"]
    assert [ratios[name] for name in ("in force", "double", "improved")] == approx([0.9, 0.45, 1])
    finding = derived.findings("table_comparison")["bases_agree"]
    assert not finding.passed and "select rates of the table select" in finding.message
    assert "improved" in shows_itself(derived, "table_comparison")


def test_tables_for_the_experience_and_for_the_ratios_stay_apart(review):
    sections = """[graduation]
method = "none"
[actual_expected.tables]
double = "double.csv"
[ratios.tables]
single = "table.csv"
"""
    derived = review(dying(cells_by(), 0.9), IN_FORCE + sections)
    assert derived.result("table_comparison").figures["ratios"]["double"] == approx(0.45)
    assert derived.frame("table_ratios")["ratio"].to_numpy() == approx(0.9, abs=0.005)


@pytest.mark.parametrize(("men", "holds"), [(0.5, True), (0.7, False)])
def test_a_unisex_table_is_judged_on_both_sexes_together(review, men, holds):
    cells = cells_by(sex=["male", "female"])
    is_male = cells["sex"] == "male"
    cells = dying(
        cells.assign(exposure=4000 * np.where(is_male, men, 1 - men)), 0.6 + 0.6 * is_male
    )
    derived = review(cells, IN_FORCE + "male_share = 0.5")
    for sex in ("male", "female"):
        figures = derived.result("actual_expected", sex).figures
        findings = derived.findings("actual_expected", sex)
        assert (figures["ratio"], figures["male_share"]) == approx((0.6 + 0.6 * men, men))
        assert findings["male_share_holds"].passed == findings["margin_left"].passed == holds
        assert findings["margin_by_group"].passed
    assert "Assumed" in shows_itself(derived, "actual_expected", "male")
    apart = review(cells).findings("actual_expected", "female")["bases_agree"]
    assert not apart.passed and "unisex = true" in apart.message


def test_other_tables_stand_beside_a_unisex_table_on_both_sexes(review):
    cells = cells_by(sex=["male", "female"])
    others = '[actual_expected.tables.own]\ntable = { male = "double.csv", female = "table.csv" }'
    derived = review(
        dying(cells, 1 + (cells["sex"] == "male")), f"{IN_FORCE}unisex = true\n{others}"
    )
    for sex in ("male", "female"):
        ratios = derived.result("table_comparison", sex).figures["ratios"]
        assert ratios == approx({"in force": 1.5, "own": 1})


def test_a_study_in_force_brings_its_unisex_table_and_share(review, tmp_path):
    (tmp_path / "tariff").mkdir()
    (tmp_path / "tariff" / "study.toml").write_text(
        'risk = "death"\nperiods = ["2020"]\nunisex.male_share = 0.25\n'
        'base_table.table = { male = "../double.csv", female = "../table.csv" }\n'
    )
    derived = review(
        dying(cells_by(sex=["male", "female"])), '[in_force]\ntable = "tariff"\nunisex = true'
    )
    figures = derived.result("actual_expected", "male").figures
    assert (figures["ratio"], figures["male_share_assumed"]) == approx((0.8, 0.25))


def test_crossed_columns_and_uneven_bands_add_up_as_a_naive_sum_does(review):
    cells = dying(cells_by(tariff=["A", "B"], policy_year=range(1, 13)), seed=1)
    keys = 'by = [["tariff", "age"], "policy_year * Tariff", "issue_age"]\n'
    keys += "bands = { age = [50, 65], policy_year = [2, 3, 11], issue_age = [50] }"
    derived = review(cells, f"{IN_FORCE}[actual_expected]\n{keys}")
    rows = derived.frame("actual_expected").set_index(["by", "label"])
    naive = {
        ("tariff × age_band", "B × 50–64"): "tariff == 'B' and 50 <= age < 65",
        ("policy_year × tariff", "3–10 × A"): "tariff == 'A' and 3 <= policy_year <= 10",
        ("issue_age", "≤49"): "age - policy_year + 1 < 50",
    }
    for row, query in naive.items():
        own = cells.query(query)
        assert rows["ratio"][row] == approx(
            own["deaths"].sum() / (own["exposure"] @ rate(own["age"]))
        )
    assert rows.groupby("by")["actual"].sum().to_numpy() == approx(cells["deaths"].sum())
    heat = next(chart.surface for chart in derived.charts("actual_expected") if chart.surface)
    assert (heat.x, heat.y) == (["≤49", "50–64", "65+"], ["A", "B"])
    assert heat.z[1, 1] == rows["ratio"]["tariff × age_band", "B × 50–64"]
    assert "65+" in shows_itself(derived, "actual_expected")


def test_several_factors_see_through_one_way_ratios_that_mislead(review):
    """Smokers die twice as fast and mostly buy term cover, whose own factor is 0.9."""
    cells = cells_by(smoker=["no", "yes"], product=["endowment", "term"], channel=["a", "b"])
    smokes, term = cells["smoker"] == "yes", cells["product"] == "term"
    cells["exposure"] = np.where(smokes, np.where(term, 2000, 300), np.where(term, 1000, 4000)) * 5
    cells = dying(cells, 0.7 * np.where(smokes, 2, 1) * np.where(term, 0.9, 1), seed=1)
    keys = '[actual_expected]\nfactors = ["smoker", "product", "channel", "age"]'
    derived = review(cells, IN_FORCE + keys)
    rows = derived.frame("factor_analysis").set_index("label")
    assert rows["one_way"]["term"] > 1.3
    assert rows["low"]["term"] < 0.9 < rows["high"]["term"] < 1
    assert rows["low"]["yes"] < 2 < rows["high"]["yes"]
    assert set(rows["column"][rows["p_value"] < 0.01]) == {"smoker", "product"}
    assert derived.findings("factor_analysis")["factors_identified"].passed
    assert "smoker yes" in shows_itself(derived, "factor_analysis")
    twins = review(cells.query("channel == 'a'").assign(channel=cells["smoker"]), IN_FORCE + keys)
    assert not twins.findings("factor_analysis")["factors_identified"].passed


def test_factors_need_no_table_in_force_where_one_is_derived(review):
    cells = cells_by(smoker=["no", "yes"])
    cells = dying(cells, np.where(cells["smoker"] == "yes", 1.5, 1))
    derived = review(cells, '[graduation]\nmethod = "none"\n[actual_expected]\nfactors = "smoker"')
    assert derived.frame("factor_analysis")["factor"].tolist() == approx([1, 1.5])
    assert derived.result("actual_expected").figures["ratio"] == approx(1)
    assert "smoker" in shows_itself(derived, "actual_expected")


def test_the_levels_of_companies_are_set_against_the_whole(review):
    cells = cells_by(company=["x", "y", "z"])
    cells = dying(cells, 0.5 * cells["company"].map({"x": 1.2, "y": 0.8, "z": 1}))
    derived = review(cells, IN_FORCE + '[actual_expected]\nunits = "company"')
    result = derived.result("spread_of_levels")
    assert result.frame.set_index("label")["level"].to_dict() == approx(
        {"y": 0.8, "z": 1, "x": 1.2}
    )
    chance = 3 / cells["deaths"].sum()
    assert result.figures["standard_deviation"] ** 2 == approx(0.04 - chance)
    assert "Observed" in shows_itself(derived, "spread_of_levels")


@pytest.mark.parametrize(
    ("risk", "fall", "holds"),
    [
        ("survival", 0.01, True),
        ("survival", 0.05, False),
        ("death", 0.05, True),
        ("death", -0.03, False),
    ],
)
def test_the_trend_in_force_is_judged(review, risk, fall, holds):
    cells = cells_by(year=range(2020, 2024)).assign(exposure=10_000)
    cells = dying(cells, np.exp(-fall * (cells["year"] - 2020)))
    derived = review(cells, IN_FORCE + "improvement = 0.01\nbase_year = 2020", risk)
    finding = derived.findings("actual_expected")["trend_holds"]
    assert finding.passed == holds
    assert f"by {100 * abs(fall):.1f} % a year" in finding.message and "1.0 %" in finding.message


def test_a_change_in_the_mix_of_business_is_no_trend(review):
    cells = cells_by(year=range(2020, 2024), smoker=["no", "yes"])
    smokes = cells["smoker"] == "yes"
    cells = dying(
        cells.assign(exposure=2000 * (1 + smokes * (cells["year"] - 2020))), 0.4 + 0.4 * smokes
    )
    derived = review(cells)
    assert derived.frame("actual_expected").query("by == 'year'")["ratio"].diff().min() > 0.01
    assert derived.result("actual_expected").figures["drift"] == approx(0, abs=1e-9)


def test_periods_of_one_year_are_judged_against_the_year_before(review):
    cells = cells_by(year=[2020, 2021]).assign(exposure=20_000)
    derived = review(dying(cells, 0.7 + 0.1 * (cells["year"] - 2020)), periods="{ length = 1 }")
    first, second = (
        derived.findings("actual_expected", period=p)["trend_holds"] for p in ("2020", "2021")
    )
    assert "not judged" in first.message
    assert not second.passed and second.figures["drift"] == approx(np.log(8 / 7))


LAPSES = np.array([0.2, 0.12, 0.08, 0.06, 0.05, 0.05])


def test_a_table_by_duration_alone(review):
    cells = cells_by(policy_year=range(1, 7))
    cells["deaths"] = cells["exposure"] * LAPSES[cells["policy_year"] - 1]
    derived = review(
        cells, 'decrement = "lapse"\n[duration_table]\nyears = 5\nmargin = 0.1', "survival"
    )
    result = derived.result("duration_table")
    assert result.frame["q_second_order"].tolist() == approx(LAPSES[:5])
    assert result.frame["q_first_order"].tolist() == approx(0.9 * LAPSES[:5])
    assert result.frame["exits"].sum() == approx(cells["deaths"].sum())
    table = as_select_table(result, 2)
    assert table.for_issue_age(33).q[:6] == approx(LAPSES)
    assert (table.basis.decrement, table.basis.order) == ("lapse", 2)
    assert "First order" in shows_itself(derived, "duration_table")


def test_late_policy_years_are_graduated_and_early_ones_kept(review):
    cells = cells_by(policy_year=range(1, 21)).assign(exposure=10.0)
    truth = np.where(cells["policy_year"] == 1, 0.3, 0.06 * 0.95 ** cells["policy_year"])
    cells["deaths"] = np.random.default_rng(1).binomial(10, truth)
    assert not review(cells, "[duration_table]").findings("duration_table")["duration_exits"].passed
    derived = review(cells, "[duration_table]\ngraduate_from = 2")
    frame = derived.frame("duration_table")
    raw, graduated = (np.abs(frame[q] - truth[:20])[1:].mean() for q in ("q_raw", "q_second_order"))
    assert graduated < raw / 2 and frame["q_second_order"][0] == frame["q_raw"][0]
    assert derived.findings("duration_table")["duration_exits"].passed


@pytest.mark.parametrize(
    ("sections", "asset", "message"),
    [
        (IN_FORCE + "improvement = 0.01", "actual_expected", "base_year = 2015"),
        (IN_FORCE + "improvement = 1.5", "actual_expected", "in_force.improvement"),
        (
            IN_FORCE + 'classes = [{ when.smokr = "a", table = "table.csv" }]',
            "actual_expected",
            "smokr",
        ),
        (IN_FORCE + '[actual_expected]\nfactors = "smokr"', "factor_analysis", "smokr"),
        (IN_FORCE + '[actual_expected]\nunits = "sex"', "spread_of_levels", "'sex'"),
        (
            IN_FORCE + "[actual_expected]\nbands.smoker = [1]",
            "actual_expected",
            "other values than numbers",
        ),
        (
            IN_FORCE + "[actual_expected]\ntables.x = {}",
            "table_comparison",
            "tables.x needs 'table'",
        ),
        (IN_FORCE + '[trend]\nmethod = "given"\nfactor = 0.01', "actual_expected", "improvement"),
        ("[duration_table]", "duration_table", "policy_year"),
    ],
)
def test_wrong_settings_get_a_message(review, sections, asset, message):
    with pytest.raises(InputError, match=message):
        review(dying(cells_by(smoker=["a", "b"])), sections).frame(asset)


def test_a_table_by_duration_needs_no_ages_and_is_compared_as_any_table(
    review, mortality, tmp_path
):
    cells = pd.DataFrame({"sex": "male", "policy_year": range(1, 7), "exposure": 1000})
    cells["deaths"] = 1000 * LAPSES
    derived = review(cells, 'decrement = "lapse"\n[duration_table]\nmargin = 0.25')
    assert derived.frame("duration_table")["q_second_order"].tolist() == approx(LAPSES)
    cells.assign(age=50).to_csv(tmp_path / "later.csv", index=False)
    found = mortality("compare", tmp_path / "later.csv", tmp_path, "--decrement", "lapse", "--json")
    assert (found.json()["ratio"], found.err) == (approx(0.8), "")


@pytest.mark.slow
def test_a_review_is_refreshed_each_year_and_has_a_report(review, mortality, tmp_path):
    cells = cells_by(year=range(2020, 2024)).assign(exposure=10_000)
    cells = dying(cells, 0.8 + 0.08 * np.maximum(cells["year"] - 2021, 0) ** 2)
    review(cells.query("year < 2022"), periods="{ length = 2 }")
    assert "trend_holds" not in mortality("run", tmp_path).out
    review(cells, periods="{ length = 2 }")
    refresh = mortality("run", tmp_path, "--json").json()
    assert {own["period"] for own in refresh["computed"]} == {"2021-2022", "2022-2023"}
    failed = {own["check"] for own in refresh["findings"] if own["period"] == "2022-2023"}
    assert "trend_holds" in failed
    out = tmp_path / "report.html"
    assert mortality("report", tmp_path, "--period", "2022-2023", "--out", out).status == 0
    assert "That no longer holds" in out.read_text(encoding="utf-8")
