import numpy as np
import pandas as pd
import pytest
from pytest import approx

from mortality_assets.derivation.derive import derive
from mortality_assets.derivation.tables import load_table
from mortality_assets.errors import InputError, MethodError
from mortality_assets.publish.charts import svg

SELECTION = [0.70, 0.88, 0.91, 1, 1]


def rate(age):
    return 0.001 * (age - 40)


def experience(share=1.0, lives=10_000):
    """Invented cells with exactly ``share`` times the table's deaths."""
    axes = pd.MultiIndex.from_product([range(50, 70), range(1, 6)], names=["age", "policy_year"])
    cells = axes.to_frame(index=False).assign(sex="male", exposure=lives)
    factor = share(cells) if callable(share) else share
    return cells.assign(deaths=lives * rate(cells["age"]) * factor)


def selected(cells):
    return np.take(SELECTION, cells["policy_year"] - 1)


@pytest.fixture
def study(tmp_path):
    def write(cells, sections, risk="death", keys=""):
        cells.to_csv(tmp_path / "experience.csv", index=False)
        ages = np.arange(50, 81)
        table = pd.DataFrame({"age": ages, "q": np.where(ages < 80, rate(ages), 1)})
        table.to_csv(tmp_path / "table.csv", index=False)
        (tmp_path / "study.toml").write_text(
            f'name = "Invented"\nrisk = "{risk}"\nperiods = ["2020"]\nfinal_age = 80\n'
            f'decimals = 6\n[experience]\nfile = "experience.csv"\n{keys}\n'
            '[calibration]\nmethod = "factor"\ntable = "table.csv"\n'
            f"[margins]\nerror = 0.2\n{sections}\n"
        )
        return derive(tmp_path)

    return write


IN_FORCE = '[in_force]\ntable = "table.csv"\n'


@pytest.mark.parametrize(
    ("risk", "share", "safe"),
    [
        ("death", 0.8, True),
        ("death", 1.02, False),
        ("survival", 0.8, False),
        ("survival", 1.2, True),
    ],
)
def test_the_check_warns_when_the_margin_is_used_up(study, risk, share, safe):
    finding = study(experience(share), IN_FORCE, risk).findings("actual_expected")["margin_left"]
    assert (finding.passed, finding.severity) == (safe, "warning")
    assert abs(finding.figures["margin_left"]) == approx(abs(share - 1))
    assert ("used up" in finding.message) != safe


def test_a_margin_can_be_required(study):
    derived = study(experience(0.95), IN_FORCE + "[checks.margin_left]\nlimit = 0.1")
    finding = derived.findings("actual_expected")["margin_left"]
    assert not finding.passed
    assert "5.0 % left. That is too little: 10.0 % is required" in finding.message


def test_large_claims_use_up_a_margin_that_the_count_leaves(study):
    cells = experience(0.8).assign(exposure_amount=1e6, deaths_amount=lambda c: c["deaths"] * 150)
    derived = study(cells.assign(exposure_amount_squared=4e8), IN_FORCE)
    figures = derived.result("actual_expected").figures
    assert (figures["ratio"], figures["ratio_amount"]) == approx((0.8, 1.2))
    assert figures["variance_amount"] == approx(4e4 * figures["variance"])
    assert not derived.findings("actual_expected")["margin_left"].passed
    assert "120.0 % by amount" in derived.explain("actual_expected", age=55).working[-1]


def test_an_unsafe_age_band_is_found_within_a_safe_total(study):
    cells = experience(lambda c: np.where(c["age"] < 60, 1.1, 0.7))
    findings = study(cells, IN_FORCE).findings("actual_expected")
    assert findings["margin_left"].passed
    assert not findings["margin_by_age"].passed
    assert "At age 50–59 " in findings["margin_by_age"].message
    assert study(experience(0.9), IN_FORCE).findings("actual_expected")["margin_by_age"].passed


@pytest.mark.parametrize("sections", ["", '[actual_expected]\nby = "age"\nmin_deaths = 9999'])
def test_an_unsafe_group_is_found_and_the_verdict_names_it(study, sections):
    smokers = experience(1.46, lives=1000).assign(smoker="yes")
    cells = pd.concat([experience(0.7).assign(smoker="no"), smokers])
    findings = study(cells, IN_FORCE + sections).findings("actual_expected")
    assert not findings["margin_by_group"].passed
    for check in ("margin_by_group", "margin_left"):
        assert "not safe for smoker yes (A/E 146 % by count)" in findings[check].message
    assert "% left" not in findings["margin_left"].message
    safe = study(cells.query("smoker == 'no'"), IN_FORCE + sections)
    assert safe.findings("actual_expected")["margin_by_group"].passed


def test_annuitants_who_do_not_die_are_unsafe_though_their_row_is_suppressed(study):
    cells = pd.concat([experience(1.3).assign(band="low"), experience(0, 10).assign(band="high")])
    finding = study(cells, IN_FORCE, "survival").findings("actual_expected")["margin_by_group"]
    assert not finding.passed and "band high" in finding.message


def test_the_case_of_unsafe_smokers(external):
    derived = derive(external.parent.parent / "cases" / "studies" / "unsafe-group")
    finding = derived.findings("actual_expected", "male")["margin_by_group"]
    assert not finding.passed and "raucher R (A/E 146 %" in finding.message


def test_a_table_by_age_last_birthday_is_converted_for_exposure_by_birthdays(study):
    younger, older = rate(np.arange(50, 69)), rate(np.arange(51, 70))
    cells = experience().query("age > 50")
    expected = 50_000 * ((younger + (1 - younger) * older) / (2 - younger)).sum()
    derived = study(cells, IN_FORCE + 'age_basis = "last"')
    assert derived.result("actual_expected").figures["expected"] == approx(expected)
    finding = derived.findings("actual_expected")["bases_agree"]
    assert finding.passed and "converted from age last birthday" in finding.message


def test_a_table_of_another_decrement_is_named(study):
    derived = study(experience(0.5), IN_FORCE + 'decrement = "lapse"')
    for asset in ("actual_expected", "impact"):
        finding = derived.findings(asset)["bases_agree"]
        assert not finding.passed and "the table in force has lapses" in finding.message


def test_select_rates_in_force_need_policy_years(study):
    cells = experience().query("policy_year == 1").drop(columns="policy_year")
    derived = study(cells, '[in_force]\ntable = "soa:1148"')
    finding = derived.findings("actual_expected")["bases_agree"]
    assert not finding.passed and "select rates of the table in force are left" in finding.message


def test_every_split_adds_up_and_thin_cells_are_suppressed(study):
    small = experience(lives=1).assign(product="<b>10</b>")
    cells = pd.concat([experience(selected).assign(product="<b>9</b>"), small])
    derived = study(cells, IN_FORCE + "[actual_expected]\nage_band = 5")
    frame = derived.frame("actual_expected")
    assert frame["by"].unique().tolist() == ["total", "age_band", "policy_year", "product"]
    assert frame.groupby("by")["actual"].sum().to_numpy() == approx(cells["deaths"].sum())
    products = frame[frame["by"] == "product"]
    assert products["label"].tolist() == ["<b>9</b>", "<b>10</b>"]
    assert products["ratio"].isna().tolist() == products["suppressed"].tolist() == [False, True]
    derived = study(cells, IN_FORCE + "[actual_expected]\nmin_deaths = 0")
    assert "&lt;b&gt;9" in svg(derived.charts("actual_expected")[2])


def test_a_portfolio_without_deaths_still_has_an_upper_bound(study):
    derived = study(experience(0, lives=1), IN_FORCE)
    figures = derived.result("actual_expected").figures
    assert (figures["ratio"], figures["high"]) == (0, approx(-np.log(0.025) / 1.95))
    assert "no deaths" in derived.findings("actual_expected")["margin_left"].message
    assert derived.explain("actual_expected", age=55).value is None


def test_select_factors_come_from_the_years_that_the_table_leaves_out(study, tmp_path):
    derived = study(experience(selected), "[select]\nyears = 3", keys="min_policy_year = 4")
    assert derived.frame("select_factors")["factor"].tolist() == approx(SELECTION[:3])
    assert all(finding.passed for finding in derived.findings("select_factors").values())
    assert derived.explain("select_factors", age=60).working[1].endswith("= 0.88")

    table = load_table(tmp_path, kind="select")
    expected = 1.2 * rate(np.arange(60, 65)) * SELECTION
    assert table.rate(range(60, 65), duration=range(5)) == approx(expected, abs=5e-7)
    assert table.rate(80, duration=0) == 1
    assert derived.explain("select_table", age=60).value == 0.0168
    assert all(finding.passed for finding in derived.findings("select_table").values())
    assert "Issued at" in svg(derived.charts("select_table")[0])


def test_a_select_table_in_force_is_read_by_policy_year(study, tmp_path):
    study(experience(), f"[select]\nfactors = {SELECTION}")
    load_table(tmp_path, kind="select", order=2).to_frame().to_csv(tmp_path / "s.csv", index=False)
    cells = experience(selected).query("age >= 55")
    frame = study(cells, '[in_force]\ntable = "s.csv"').frame("actual_expected")
    assert frame["ratio"].to_numpy() == approx(1)


def test_a_table_from_all_policy_years_is_no_ultimate_table(study):
    findings = study(experience(selected), "[select]\nyears = 3").findings("select_factors")
    assert not findings["table_is_ultimate"].passed
    assert "min_policy_year = 4" in findings["table_is_ultimate"].message


def test_thin_select_years_are_reported(study):
    findings = study(experience(lives=100), "[select]\nyears = 2").findings("select_factors")
    assert not findings["select_deaths"].passed


def test_given_factors_multiply_both_orders(study):
    """The men's factors of the DAV 2004 R."""
    factors = [0.670538, *[0.876209] * 4]
    derived = study(experience(), f"[select]\nfactors = {factors}", "survival")
    rows = derived.frame("select_table").query("age == 65").sort_values("duration")
    assert rows["q_second_order"].tolist() == [0.016763, *[0.021905] * 4, 0.025]
    assert rows["q_first_order"].tolist() == [0.013411, *[0.017524] * 4, 0.02]
    assert derived.explain("select_factors", age=65).working[0] == "Policy year 1: 0.670538"


@pytest.mark.parametrize(
    ("sections", "asset", "message"),
    [
        ("[select]", "select_factors", "either 'years'"),
        ("[select]\nyears = 7", "select_factors", "Policy year 6–7 has no deaths"),
        ("[in_force]", "actual_expected", "needs 'table'"),
        (IN_FORCE + "[actual_expected]\nlevel = 0.05", "actual_expected", "such as 0.95"),
        (IN_FORCE + "[actual_expected]\nbands.aeg = [60]", "actual_expected", "mean 'age'"),
        (IN_FORCE + '[actual_expected]\nby = "policy"', "actual_expected", "mean 'policy_year'"),
    ],
)
def test_wrong_settings_get_a_message(study, sections, asset, message):
    with pytest.raises((InputError, MethodError), match=message):
        study(experience(), sections).frame(asset)


def test_select_factors_need_policy_years(study):
    cells = experience().query("policy_year == 1").drop(columns="policy_year")
    with pytest.raises(InputError, match="need policy years"):
        study(cells, "[select]\nyears = 1").frame("select_factors")


def test_a_column_named_like_a_built_in_split_is_kept_apart(study):
    frame = study(experience().assign(age_band="old"), IN_FORCE).frame("actual_expected")
    labels = frame.groupby("by")["label"].agg(list)
    assert (labels["age_band"], labels["age_band (column)"]) == (["50–59", "60–69"], ["old"])


def test_a_graduated_select_table_differs_by_issue_age_in_both_orders(study, tmp_path):
    def factor(issue_age, policy_year):
        return np.exp(-0.005 * (issue_age - 30) * np.maximum(4 - policy_year, 0))

    cells = experience(lambda c: factor(c["age"] - c["policy_year"] + 1, c["policy_year"]))
    keys = '[select]\nyears = 3\nmethod = "penalised-likelihood"\nmonotone = true'
    derived = study(cells, keys, keys="min_policy_year = 4")
    years = np.arange(5)
    for order, margin in ((2, 1), (1, 1.2)):
        table = load_table(tmp_path, kind="select", order=order)
        for age in (52, 64):
            truth = margin * rate(age + years) * factor(age, years + 1)
            assert table.for_issue_age(age).q[:5] == approx(truth, abs=2e-6)
    assert all(finding.passed for finding in derived.findings("select_factors").values())
    assert derived.explain("select_factors", age=60).value == approx(factor(60, 1))
    assert "Issue age" in svg(derived.charts("select_factors")[0])
