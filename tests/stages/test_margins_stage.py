from statistics import NormalDist

import numpy as np
import pytest

from mortality_assets.errors import InputError, MethodError
from tests.stages.dav_variants import (
    ONLY_POPULATION,
    SECTIONS,
    by_age,
    failed,
    simulated_population,
    variant,
)

PORTFOLIO = "lives = 200000, ages = [20, 65]"
Z = NormalDist().inv_cdf(0.95)


def margin(study, column="fluctuation", sex="male"):
    return by_age(study, "margins", sex, column)


def moments(study, weights, sex="male"):
    """Expected deaths and their variance at ages 20–65, for 200,000 lives."""
    weights, q = weights.loc[20:65], by_age(study, "second_order_table", sex).loc[20:65]
    deaths = 200_000 * weights / weights.sum() * q
    return deaths, deaths * (1 - q)


def flat(deaths, variance):
    return Z * variance.sum() ** 0.5 / deaths.sum()


def test_without_margins_both_orders_are_the_same(tmp_path):
    study = variant(tmp_path)
    assert by_age(study, "first_order_table").equals(by_age(study, "second_order_table"))
    assert study.result("margins", "male").figures["summary"] == "none"


@pytest.mark.parametrize("sex", ["male", "female"])
def test_each_sex_has_its_own_portfolio_by_default(tmp_path, sex):
    study = variant(tmp_path, margins=f"fluctuation = {{ {PORTFOLIO} }}")
    expected = flat(*moments(study, by_age(study, "experience", sex, "exposure"), sex))
    assert list(margin(study, sex=sex)) == pytest.approx([expected] * 122)
    assert {node.partition.sex for node in study.graph.upstream(study.node("margins", sex))} == {
        sex
    }


def test_a_single_sex_can_be_together(tmp_path):
    keys = f'fluctuation = {{ {PORTFOLIO}, sexes = "together" }}'
    study = variant(tmp_path, 'sexes = ["male"]', margins=keys)
    assert study.result("margins").figures["lives"] == pytest.approx({"male": 200_000})


@pytest.mark.parametrize("spread", ["", '"population"', '"equal"', "{ 20 = 1, 65 = 46 }"])
def test_other_spreads_serve_a_study_without_experience(tmp_path, spread):
    files = {"population": simulated_population(population=np.arange(200, 99, -1))}
    keys = f"fluctuation = {{ {PORTFOLIO}{spread and ', spread = ' + spread} }}"
    study = variant(tmp_path, files=files, margins=keys, **ONLY_POPULATION)
    q = by_age(study, "second_order_table")
    ages = q.index.to_series()
    weights = {"": (1 - q).cumprod().shift(), '"population"': 200 - ages, '"equal"': q * 0 + 1}
    assert margin(study)[40] == pytest.approx(flat(*moments(study, weights.get(spread, ages - 19))))


def test_the_swiss_form(tmp_path):
    keys = f'fluctuation = {{ {PORTFOLIO}, level = 0.99, form = "by-age" }}\nage_factors = "swiss"'
    study = variant(tmp_path, margins=keys)
    deaths, variance = moments(study, by_age(study, "experience", column="exposure"))
    z_star = NormalDist().inv_cdf(0.99) * variance.sum() ** 0.5 / (variance**0.5).sum()
    q = by_age(study, "second_order_table").loc[20:65]
    expected = np.interp(q.index, [23, 36], [1.2, 1.07]) * (q + z_star * variance**0.5 * q / deaths)
    first = by_age(study, "first_order_table").loc[20:65]
    assert list(first) == pytest.approx(list(expected), abs=5e-7)
    figures = study.result("margins", "male").figures
    assert figures["reduced_level"] == pytest.approx(NormalDist().cdf(z_star))
    assert (margin(study)[0], margin(study)[100]) == (margin(study)[20], margin(study)[65])
    assert "nearest ages" in " ".join(study.explain("margins", "male", age=70).working)


def test_bands_of_both_sexes_together_achieve_the_level(tmp_path):
    both = f'{PORTFOLIO}, sexes = "together"'
    keys = f'fluctuation = {{ {both}, form = "by-band", bands = [30, 40, 55] }}\n'
    study = variant(tmp_path, margins=keys + f"level_on = {{ {both} }}")
    s = margin(study)
    assert list(s.index[s != s.shift()]) == [0, 40, 55]
    assert margin(study, sex="female")[45] != s[45]
    assert study.result("margins", "male").figures["level_achieved"] == pytest.approx(0.95)
    assert "at age 40–54" in " ".join(study.explain("margins", "male", age=45).working)


def test_the_level_that_a_given_margin_achieves(tmp_path):
    study = variant(tmp_path, margins=f"fluctuation = 0.05\nlevel_on = {{ {PORTFOLIO} }}")
    deaths, variance = moments(study, by_age(study, "experience", column="exposure"))
    level = NormalDist().cdf(0.05 * deaths.sum() / variance.sum() ** 0.5)
    assert study.result("margins", "male").figures["level_achieved"] == pytest.approx(level)


def test_survival_risk_deducts(tmp_path):
    keys = "fluctuation = 0.06\nerror = 0.1\nchange = 0.2"
    study = variant(tmp_path, 'risk = "survival"', margins=keys)
    first = by_age(study, "first_order_table")
    assert (first[0], first[121]) == (0.003002, 1)  # 0.004562 × 0.94 × 0.7
    summary = study.result("margins", "male").figures["summary"]
    assert summary == "34.2 % (fluctuation 6 %, error 10 %, change 20 %)"
    assert failed(study, "first_order_table") == {}


def test_every_part_is_shown_and_explained(tmp_path):
    keys = (
        'error = 0.1\nage_factors = { 0 = 1.1, 100 = 1 }\nloading = "cso-2001"\nmonotone_from = 11'
    )
    study = variant(tmp_path, margins=keys)
    q, first = by_age(study, "second_order_table"), by_age(study, "first_order_table")
    expectation = (1 - q.loc[50:]).cumprod().sum()
    loading = (0.0056 - 0.00016 * 50 + 0.000008 * 50**2) / expectation
    assert first[50] == pytest.approx(q[50] * 1.1 * 1.05 + loading, abs=5e-7)
    assert first.loc[11:].is_monotonic_increasing and margin(study, "monotone")[27] > 0
    working = " ".join(study.explain("margins", "male", age=27).working)
    assert all(text in working for text in ("t = 1.073", "Loading", "from age 11"))
    assert study.explain("first_order_table", "male", age=27).value == first[27]
    assert len(study.charts("margins", "male")[0].series) == 5


def test_an_unsafe_first_order_blocks(tmp_path):
    study = variant(tmp_path, margins="age_factors = { 50 = 1, 51 = 0.9, 52 = 1 }")
    finding = study.findings("first_order_table", "male")["safe_side"]
    assert finding.blocks and "below the second-order rate at age 51" in finding.message


def test_margins_by_age_warn_where_lives_are_few(tmp_path):
    """The experience has next to no children, and few lives near 100."""
    study = variant(tmp_path, margins='fluctuation = { lives = 100000, form = "by-age" }')
    assert margin(study)[0] > 4
    assert "exceeds 100 % at age 0–16" in failed(study, "margins")["fluctuation_plausible"]
    assert failed(variant(tmp_path, margins=f"fluctuation = {{ {PORTFOLIO} }}"), "margins") == {}


def test_margins_that_make_the_first_order_fall_warn(tmp_path):
    keys = "fluctuation = { lives = 20000, ages = [20, 65], bands = [20, 40] }"
    study = variant(tmp_path, margins=keys)
    assert failed(study, "second_order_table") == {}
    assert "falls at age 40" in failed(study, "first_order_table")["rising_rates"]
    assert (
        failed(variant(tmp_path, margins=keys + "\nmonotone_from = 30"), "first_order_table") == {}
    )


def test_a_deduction_of_the_whole_rate_is_refused(tmp_path):
    keys = 'fluctuation = { lives = 1000, ages = [20, 65], form = "by-age" }'
    with pytest.raises(MethodError, match="more lives, wider bands or the flat form"):
        variant(tmp_path, 'risk = "survival"', margins=keys).frame("margins", "male")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("error = 25", r"margins.error: 25 is outside.*0\.25"),
        ("fluctuation = { lives = 1000, level = 95 }", "margins.fluctuation.level"),
        ("fluctuation = { level = 0.95 }", "margins.fluctuation.lives: missing"),
        ("fluctuation = { lives = 1000, sexs = 1 }", "Did you mean 'sexes'"),
        ("fluctuation = { lives = 1000, form = 'flat', bands = [20] }", "Give both or neither"),
        ('fluctuation = { lives = 1, form = "by-band", bands = [40, 20] }', "rising order"),
        ("fluctuation = { lives = 1000, ages = [20, 130] }", "lives at age 122–130"),
        ('fluctuation = { lives = 1000, spread = "population" }', "no population by age"),
        ("trend = 0.0025", r"'margin' in \[trend\]"),
        ("age_factors = 1.2", "give factors by age"),
        ("age_factors = { old = 1.1 }", "margins.age_factors.old"),
    ],
)
def test_wrong_settings_are_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        variant(tmp_path, margins=keys).frame("margins", "male")


def test_a_base_table_takes_margins_unless_its_first_order_is_given(tmp_path):
    """The 2001 CSO from its basic table: SOA tables 1148 and 1136, ages 25–100."""
    top = 'sexes = ["male"]\ndecimals = 5\nfinal_age = 120'
    bare = dict.fromkeys(SECTIONS) | {"base_table": 'table = "soa:1148"'}
    derived = variant(tmp_path, top, margins='loading = "cso-2001"', **bare)
    bare["base_table"] += '\nfirst_order = { table = "soa:1136" }'
    given = variant(tmp_path, top, **bare)
    assert "margins" not in given.graph.names
    ours, theirs = (by_age(study, "first_order_table").loc[25:100] for study in (derived, given))
    assert len(ours) == 76 and ours.equals(theirs)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("error = 2.5", "a margin of 250 %. For 2.5 %, write 0.025"),
        ("change = 1", "For 1 %, write 0.01"),
        ("fluctuation = 2", "For 2 %, write 0.02"),
        ("monotone_from = 0", "Start at the age of the lowest rate, 9"),
        ("age_factors = { 23 = 7, 36 = 1.07 }", "by up to 7"),
        ("loading = [0.56, -0.016, 0.0008]", "Check its coefficients"),
        ("error = 0.04\nround_to = 0.1", "turns a margin of 4 % into 0 %"),
        ("fluctuation = { lives = 1e5, level = 0.5 }", "next to no fluctuation margin"),
        (
            "fluctuation = { lives = 1e5, ages = [20, 65], bands = [20, 40, 70] }",
            "from 70 is empty",
        ),
    ],
)
def test_a_margin_that_cannot_be_meant_warns_until_it_has_a_reason(tmp_path, keys, message):
    assert message in failed(variant(tmp_path, margins=keys), "margins")["margins_plausible"]
    meant = variant(tmp_path, margins=keys, **{"checks.margins_plausible": 'reason = "Meant."'})
    assert meant.findings("margins", "male")["margins_plausible"].accepted


@pytest.mark.parametrize(
    "keys",
    [
        "error = 0.45\nmonotone_from = 11\nround_to = 0.05",
        'loading = "cso-2001"\nage_factors = "swiss"',
    ],
)
def test_the_usual_margins_are_plausible(tmp_path, keys):
    assert failed(variant(tmp_path, margins=keys), "margins") == {}
