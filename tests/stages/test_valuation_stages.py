"""The assets impact, unisex_table and decrement_table."""

import numpy as np
import pandas as pd
import pytest

from mortality_assets.derivation.derive import derive
from mortality_assets.errors import InputError
from mortality_assets.methods.valuation import Life, unisex, value
from mortality_assets.model.tables import PeriodTable
from mortality_assets.stages.valuation.model_points import model_points
from mortality_assets.study.valuation import ImpactSettings
from tests.support import edit, published

AGES = np.arange(101)
MEN = PeriodTable(np.round(0.0005 + 0.00003 * 1.1**AGES, 6)).closed()
WOMEN = MEN.scaled(0.5)
TREND = '[trend]\nmethod = "given"\nfactor = 0.02\n[generations]\nbirth_years = [1950, 1990]\n'


@pytest.fixture
def study(tmp_path):
    """A study of invented tables with a margin of 10 %, and whatever a test adds."""

    def make(sections="", risk="death", men=MEN, women=WOMEN, folder=tmp_path):
        folder.mkdir(exist_ok=True)
        men.to_frame().to_csv(folder / "men.csv", index=False)
        women.to_frame().to_csv(folder / "women.csv", index=False)
        (folder / "study.toml").write_text(
            f'name = "Invented"\nrisk = "{risk}"\nperiods = ["2020-2020"]\n'
            '[base_table]\ntable = { male = "men.csv", female = "women.csv" }\n'
            f"[margins]\nerror = 0.1\n{sections}\n",
            encoding="utf-8",
        )
        return derive(folder)

    return make


def write_table(path, table):
    table.to_frame().to_csv(path, index=False)


def on_basis(frame, basis):
    return frame[frame["basis"] == basis].set_index("model_point")


def test_the_dav_study_gives_the_published_premiums_for_listed_model_points(example):
    premiums, folder = published("dav2008t_net_premiums"), example("dav2008t")
    men = premiums[premiums["sex"] == "male"]
    listed = ", ".join(
        f'{{ product = "{p.product}", age = {p.entry_age}, term = {p.end_age - p.entry_age} }}'
        for p in men.itertuples()
    )
    edit(
        folder / "study.toml",
        "[generations]",
        f"[impact]\nmodel_points = [{listed}]\n[generations]",
    )
    derivation = derive(folder)
    for sex, expected in premiums.groupby("sex"):
        first = on_basis(derivation.frame("impact", sex), "first order")
        assert first["net_premium"].round(2).tolist() == expected["net_premium"].tolist()


def test_death_risk_gets_covers_and_survival_risk_annuities(study):
    deaths = study().frame("impact", "male")
    assert set(deaths["product"]) == {"term", "endowment", "whole-life"}
    assert set(deaths["stress"]) == {"", "mortality", "catastrophe"}
    annuities = study(risk="survival").frame("impact", "male")
    assert set(annuities["product"]) == {"annuity"}
    assert set(annuities["stress"]) == {"", "longevity"}
    assert (on_basis(annuities, "first order")["change"] > 0).all()


def test_each_stress_is_compared_with_the_margin(study):
    result = study("""
[impact]
interest = 0
model_points = [{ product = "term", age = 50, term = 1, sum_insured = 1 }]
stresses.mild = { relative = 0.05 }
stresses.harsh = { relative = 0.15 }
stresses.pandemic = { absolute = { 40 = 0.0001, 60 = 0.0003 } }
""").result("impact", "male")
    rows, q = on_basis(result.frame, "stress").set_index("stress"), MEN.rate(50)
    assert rows["present_value"].to_dict() == pytest.approx(
        {"mild": 1.05 * q, "harsh": 1.15 * q, "pandemic": q + 0.0002}
    )
    assert rows["covered"].to_dict() == {"mild": "yes", "harsh": "no", "pandemic": "yes"}
    assert (result.figures["stresses_covered"], result.figures["stresses_tested"]) == (2, 3)


def test_the_order_of_the_stresses_changes_nothing_and_none_means_none(study):
    a, b = "stresses.a = { relative = 0.1 }\n", "stresses.b = { absolute = 0.001 }\n"
    one = study(f"[impact]\n{a}{b}").result("impact", "male")
    assert study(f"[impact]\n{b}{a}").result("impact", "male").version == one.version
    assert "stress" not in set(study("[impact]\nstresses = {}").frame("impact", "male")["basis"])


def test_with_a_trend_each_point_follows_its_birth_year(study):
    derivation = study(TREND, risk="survival")
    rows = on_basis(derivation.frame("impact", "male"), "second order")
    # The life aged 75 in 2021 is older than the table's first birth year.
    assert rows["birth_year"].tolist() == [1956, 1950, 1976]
    q = np.where(
        MEN.q[65:] == 1, 1, MEN.q[65:] * np.exp(-0.02 * (np.arange(65, 102) + 1956 - 2020))
    )
    expected = 1000 * Life(PeriodTable(q, 65), 65).annuity(0.0225)
    assert rows["present_value"]["annuity at 65"] == pytest.approx(expected)
    (trace,) = derivation.explain("impact", "male", age=65).uses
    assert (trace.asset, trace.cell.birth_year) == ("generation_table", 1956)


def test_a_margin_on_no_trend_still_reads_the_generation_table(study):
    derivation = study('[trend]\nmethod = "none"\nmargin = 0.01', risk="survival")
    assert "birth_year" in derivation.frame("impact", "male")


def test_the_table_in_force_is_valued_beside_the_new_one(study, tmp_path):
    write_table(tmp_path / "old.csv", WOMEN)
    derivation = study('[in_force]\ntable = "old.csv"')
    premium = on_basis(derivation.frame("impact", "male"), "in force")["net_premium"]
    expected = value(Life(WOMEN, 35), "term", term=25, interest=0.0225, sum_insured=1000)
    assert premium["term at 35 for 25 years"] == pytest.approx(expected.net_premium)
    assert derivation.findings("impact", "male")["model_points_valued"].passed


def test_an_open_table_in_force_is_a_finding_until_it_is_closed_on_purpose(study, tmp_path):
    write_table(tmp_path / "old.csv", PeriodTable(MEN.q[:90]))
    derivation = study('[in_force]\ntable = "old.csv"')
    rows = on_basis(derivation.frame("impact", "male"), "in force")
    assert rows["net_premium"].isna().tolist() == [False, False, False, True]
    assert rows["life_expectancy"].isna().all()
    finding = derivation.findings("impact", "male")["model_points_valued"]
    assert not finding.passed and "close = true in [impact]" in finding.message
    assert derivation.charts("impact", "male")

    closed = study('[in_force]\ntable = "old.csv"\n[impact]\nclose = true')
    assert closed.frame("impact", "male")["life_expectancy"].notna().all()


@pytest.mark.parametrize("trend", ["", TREND])
def test_select_rates_are_valued_or_named(study, trend):
    select = f"{trend}[select]\nfactors = [0.5]\n"
    point = points('product = "term", age = 50, term = 1')
    ultimate = study(select + point)
    assert not ultimate.findings("impact", "male")["bases_agree"].passed
    assert (
        study(f"{select}{point}\nselect = false").findings("impact", "male")["bases_agree"].passed
    )
    selected = study(f"{select}{point}\nselect = true")
    assert selected.findings("impact", "male")["bases_agree"].passed
    values = [own.frame("impact", "male") for own in (selected, ultimate)]
    assert values[0]["present_value"][1] == pytest.approx(values[1]["present_value"][1] / 2)
    assert set(values[0]["life_expectancy_of"]) == {"cohort" if trend else "period"}
    assert selected.explain("impact", "male", age=50).uses[0].asset.startswith("select_")


def test_the_table_in_force_is_valued_by_class_with_its_improvement(study, tmp_path):
    write_table(tmp_path / "old.csv", WOMEN)
    frame = (
        study(f"""
{points('product = "term", age = 50, term = 1, sum_insured = 1')}
interest = 0
[in_force]
table = "old.csv"
classes = [{{ when = {{ smoker = "yes" }}, table = "men.csv" }}]
improvement = 0.1
base_year = 2019
""")
        .frame("impact", "male")
        .set_index("basis")["present_value"]
    )
    assert frame["in force"] == pytest.approx(0.81 * WOMEN.rate(50))
    assert frame["in force, smoker = yes"] == pytest.approx(0.81 * MEN.rate(50))


@pytest.mark.parametrize(("rise", "passed"), [(1.02, True), (1.3, False)])
def test_values_that_move_from_the_period_before_are_a_finding(tmp_path, rise, passed):
    years = [MEN.scaled(f).to_frame().assign(year=y) for y, f in ((2020, 1), (2021, rise))]
    pd.concat(years).assign(sex="male").to_csv(tmp_path / "population.csv", index=False)
    (tmp_path / "study.toml").write_text(
        'risk = "survival"\nperiods = ["2020", "2021"]\nfinal_age = 101\n'
        'population.file = "population.csv"\n' + points('product = "annuity", age = 75')
    )
    derivation = derive(tmp_path)
    first, second = (
        derivation.findings("impact", period=period)["values_move_from_previous"]
        for period in ("2020", "2021")
    )
    before, now = (Life(MEN.scaled(f), 75).annuity(0.0225) for f in (1, rise))
    assert (first.passed, second.passed) == (True, passed)
    assert second.figures["move"] == pytest.approx(now / before - 1)


def test_the_case_of_the_worsening_annuity_trend(external):
    derivation = derive(external.parent.parent / "cases" / "studies" / "worsening-annuity-trend")
    assert not derivation.findings("impact", "female", "2021-2023")[
        "values_move_from_previous"
    ].passed


def test_unlike_tables_in_a_decrement_table_are_named(study, tmp_path):
    write_table(tmp_path / "other.csv", WOMEN)

    def finding(keys, sections=""):
        derivation = study(f"{sections}[decrements]\ntables.lapse = {keys}")
        return derivation.findings("decrement_table", "male")["bases_agree"]

    assert finding('"other.csv"').passed
    assert "counts twice" in finding('{ table = "other.csv", decrement = "death" }').message
    assert not finding('"other.csv"', TREND).passed
    assert finding('"other.csv"\nkind = "period"', TREND).passed


def test_a_unisex_table_says_that_it_leaves_out_select_rates(study):
    mixed = "[unisex]\nmale_share = 0.5\n"
    assert study(mixed).findings("unisex_table", "male")["bases_agree"].passed
    select = study(mixed + "[select]\nfactors = [0.5]")
    assert not select.findings("unisex_table", "male")["bases_agree"].passed


def test_a_flat_curve_gives_the_values_of_the_single_rate(study, tmp_path):
    (tmp_path / "curve.csv").write_text("term,rate\n1,0.0225\n10,0.0225\n")
    on_curve = study('[impact]\ninterest = "curve.csv"')
    pd.testing.assert_frame_equal(on_curve.frame("impact", "male"), study().frame("impact", "male"))
    assert "spot rate" in on_curve.explain("impact", "male", age=50).working[0]


def test_negative_reserves_are_a_finding(study):
    assert study().findings("impact", "male")["negative_reserves"].passed
    infant = '[impact]\nmodel_points = [{ name = "Infant", product = "term", age = 0, term = 5 }]'
    falling = PeriodTable([0.01, *MEN.q[1:]])
    finding = study(infant, men=falling).findings("impact", "male")["negative_reserves"]
    assert not finding.passed and "Infant" in finding.message
    tolerant = study(f"{infant}\n[checks.negative_reserves]\nlimit = 0.05", men=falling)
    assert tolerant.findings("impact", "male")["negative_reserves"].passed


def test_impact_explains_its_premium(study):
    derivation = study()
    step = derivation.explain("impact", "male", age=50)
    expected = value(Life(MEN.scaled(1.1), 50), "term", term=15, interest=0.0225, sum_insured=1000)
    assert step.value == pytest.approx(expected.net_premium)
    assert any(f"first order: P = {expected.present_value:.6f}" in line for line in step.working)
    with pytest.raises(InputError, match="ages 35, 50, 60"):
        derivation.explain("impact", "male", age=51)


def test_points_alike_get_names_of_their_own():
    point = {"product": "term", "age": 40, "term": 10}
    settings = ImpactSettings(model_points=[point, point | {"sum_insured": 1}])
    points = model_points(settings, "death", MEN, 2021)
    assert [point.label for point in points] == [
        "term at 40 for 10 years",
        "term at 40 for 10 years (2)",
    ]


@pytest.mark.parametrize("at_age", [None, 60])
def test_the_unisex_table_is_the_same_for_both_sexes(study, at_age):
    derivation = study("[unisex]\nmale_share = 0.7\n" + (f"at_age = {at_age}" if at_age else ""))
    frame = derivation.frame("unisex_table", "male")
    pd.testing.assert_frame_equal(frame, derivation.frame("unisex_table", "female"))
    for column, factor in (("q_second_order", 1), ("q_first_order", 1.1)):
        expected = unisex(MEN.scaled(factor), WOMEN.scaled(factor), 0.7, at_age=at_age)
        assert frame[column].tolist() == pytest.approx(expected.q)
    step = derivation.explain("unisex_table", "female", age=60)
    assert step.value == pytest.approx(1.1 * (0.7 * MEN.rate(60) + 0.3 * WOMEN.rate(60)))
    assert [trace.sex for trace in step.uses] == ["male", "female"]
    assert len(derivation.charts("unisex_table", "male")) == (2 if at_age else 1)


def test_with_a_trend_the_unisex_table_is_a_generation_table(study):
    derivation = study(f"{TREND}[unisex]\nmale_share = 0.5\nat_age = 65")
    cohorts = [
        PeriodTable.from_frame(frame[frame["birth_year"] == 1960], "q_first_order")
        for frame in (derivation.frame("generation_table", sex) for sex in ("male", "female"))
    ]
    step = derivation.explain("unisex_table", "male", age=80, birth_year=1960)
    assert step.value == pytest.approx(unisex(*cohorts, 0.5, at_age=65).rate(80))
    assert derivation.charts("unisex_table", "male")
    with pytest.raises(InputError, match="birth year as well: one of 1950–1990"):
        derivation.explain("unisex_table", "male", age=80)
    period = study(f'{TREND}[unisex]\nmale_share = 0.5\nkind = "period"')
    assert "birth_year" not in period.frame("unisex_table", "male")


@pytest.mark.parametrize(
    ("keys", "death_factor", "lapse"),
    [
        ('tables.lapse = "other"', 1, 0.1),
        ('order = 1\ntables.lapse = "other"', 1.1, 0.11),
        ('tables.lapse = { table = "other", order = 1 }', 1, 0.11),
        ('tables.Lapse = "other/men.csv"', 1, 0.1),
    ],
)
def test_the_decrement_table_combines_this_study_with_others(
    study, tmp_path, keys, death_factor, lapse
):
    lapses = PeriodTable([0.1] * 40, 30)
    study(men=lapses, women=lapses, folder=tmp_path / "other")
    derivation = study(f'[decrements]\nmethod = "approximate"\n{keys}')
    frame, q = derivation.frame("decrement_table", "male"), death_factor * MEN.q[30:70]
    assert frame["q_death"].tolist() == pytest.approx(q * (1 - lapse / 2))
    assert frame["q_lapse"].tolist() == pytest.approx(lapse * (1 - q / 2))
    assert set(frame) == set(derivation.graph.assets["male"]["decrement_table"].columns)
    step = derivation.explain("decrement_table", "male", age=30)
    assert step.value == pytest.approx(1 - (1 - q[0]) * (1 - lapse))
    assert derivation.charts("decrement_table", "male")


@pytest.mark.slow
def test_the_portfolio_shows_deaths_and_lapses(example):
    folder = example("portfolio")
    table = derive(folder).frame("decrement_table", "male").set_index("age")
    # The simulated forces of lapse are 0.015, 0.03 and 0.04, by product.
    assert (-np.log1p(-table["independent_lapse"].loc[30:75])).between(0.015, 0.04).all()
    staying = (1 - table["independent_death"]) * (1 - table["independent_lapse"])
    assert (table["q_death"] + table["q_lapse"]).tolist() == pytest.approx((1 - staying).tolist())
    assert "impact" not in derive(folder / "lapses").graph.names

    edit(folder / "lapses/study.toml", "[graduation]", "[impact]\ninterest = 0.01\n[graduation]")
    with pytest.raises(InputError, match="decrement is 'lapse'"):
        derive(folder / "lapses")


def points(keys):
    return f"[impact]\nmodel_points = [{{ {keys} }}]"


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ("[impact]\ninterest = 2.25", "impact.interest.*0.0225"),
        (points('product = "term", age = 40'), "needs a 'term'"),
        (points('product = "whole-life", age = 40, term = 5'), "has no term"),
        (points('product = "term", age = 40, term = 5, payments = 12'), "only an annuity"),
        (points('product = "term", age = 40, term = 5, premium_term = 6'), "longer than"),
        (points('product = "annuity", age = 40, sum_insurd = 5'), "Did you mean 'sum_insured'"),
        (
            points('product = "term", age = 110, term = 20'),
            "'term at 110 for 20 years'.*no age 110",
        ),
        (TREND + points('product = "annuity", age = 90'), "no birth year 1931"),
        ("[impact]\nstresses.x = { years = 2 }", "either 'relative'"),
        ("[impact]\nstresses.x = { absolute = 1.5 }", "percentage points"),
        ("[impact]\nstresses.x = { relative = -20 }", "stresses.x.relative"),
        ("[impact]\nstresses.x = { relative = 15 }", "write 0.15"),
        ("[impact]\nselect = true", "needs select rates"),
        ("[unisex]\nmale_share = 60", "unisex.male_share"),
        ("[unisex]\nmale_share = { male = 0.6, female = 0.4 }", "each of its keys once"),
        ("[unisex]\nmale_share = 0.5\nat_age = 110", "at_age.*0–101"),
        ('[decrements]\ntables.death = "women.csv"', "a cause 'death' already"),
        ("[decrements]\ntables.lapse = { order = 1 }", "add 'table'"),
        ('[decrements]\ntables.lapse = "nowhere.csv"', "tables.lapse.*no such file"),
        ('[decrements]\ntables.lapse = "."', "leads back"),
        ('[decrements]\ntables.lapse = "soa:1148"', "select or generation"),
        ('[decrements]\nmethod = "saxer"\ntables = { a = "men.csv", b = "men.csv" }', "two causes"),
    ],
)
def test_bad_settings_are_named(study, sections, message):
    with pytest.raises(InputError, match=message):
        derivation = study(sections)
        for name in derivation.graph.names:
            derivation.result(name, "male")


def test_a_unisex_table_needs_both_sexes(study, tmp_path):
    study("[unisex]\nmale_share = 0.5")
    edit(tmp_path / "study.toml", "risk =", 'sexes = ["male"]\nrisk =')
    with pytest.raises(InputError, match="only: male"):
        derive(tmp_path).result("unisex_table")
