import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mortality_assets.errors import InputError
from mortality_assets.methods.valuation import (
    Life,
    ModelPoint,
    Stress,
    default_model_points,
    stress_test,
    value,
    value_model_points,
)
from mortality_assets.model.tables import PeriodTable
from tests.support import published

DAV = {
    sex: PeriodTable.from_frame(rates, "q_first_order")
    for sex, rates in published("dav2008t_table").groupby("sex")
}
MEN = DAV["male"]


def dav_valuation(policies):
    return value(
        Life(DAV, policies["entry_age"], sex=policies["sex"]),
        policies["product"],
        term=policies["end_age"] - policies["entry_age"],
        interest=0.0225,
        sum_insured=1000,
    )


def test_the_published_net_premiums_and_reserves():
    """DAV 2008 T, appendices 2–5."""
    premiums, reserves = published("dav2008t_net_premiums"), published("dav2008t_net_reserves")
    assert dav_valuation(premiums).net_premium.round(2).tolist() == premiums["net_premium"].tolist()
    calculated = dav_valuation(reserves).reserve(reserves["duration"])
    assert calculated.round(2).tolist() == reserves["net_reserve"].tolist()


@pytest.mark.parametrize("product", ["term", "endowment", "pure-endowment", "annuity"])
@given(
    age=st.integers(0, 70),
    term=st.integers(1, 20),
    deferred=st.integers(0, 5),
    premium_term=st.integers(0, 25),
    interest=st.floats(-0.01, 0.08),
)
def test_the_prospective_reserve_is_the_retrospective_one(
    product, age, term, deferred, premium_term, interest
):
    premium_term = min(premium_term, deferred + term)
    policy = value(
        Life(MEN, age),
        product,
        interest=interest,
        term=term,
        deferred=deferred,
        premium_term=premium_term,
    )
    fund = [policy.net_premium if premium_term == 0 else 0]
    for year, q in enumerate(MEN.q[age : age + deferred + term]):
        annuity = product == "annuity" and year >= deferred
        claims = q * (product in ("term", "endowment") and year >= deferred)
        invested = fund[-1] + policy.net_premium * (year < premium_term) - annuity
        fund.append((invested * (1 + interest) - claims) / (1 - q))
    assert policy.reserves == pytest.approx(fund, abs=1e-9)
    assert policy.reserves[-1] == pytest.approx(1 if "endowment" in product else 0)


def test_whole_life_reserves_keep_their_digits_to_the_last_age():
    policy = value(Life(MEN, 0), "whole-life", interest=0.06)
    ages = np.arange(np.argmax(MEN.q == 1) + 1)
    annuities = Life(MEN, ages).annuity(0.06)
    assert policy.reserves == pytest.approx(1 - annuities / annuities[0], abs=1e-12)


def test_an_annuity_that_starts_now_has_a_single_premium():
    life = Life(MEN, 65)
    policy = value(life, "annuity", interest=0.02, sum_insured=1200, payments=12, immediate=True)
    expected = 1200 * Life(MEN, [65, 75]).annuity(0.02, payments=12, immediate=True)
    assert policy.net_premium == policy.present_value == pytest.approx(expected[0])
    assert policy.reserve([0, 10]) == pytest.approx(expected)


def test_a_deferred_annuity_is_paid_for_until_it_starts():
    life = Life(MEN, 45)
    assert value(life, "annuity", interest=0.02, deferred=20).net_premium == pytest.approx(
        life.annuity(0.02, deferred=20) / life.annuity(0.02, 20)
    )


def test_a_mixed_portfolio_in_one_call_equals_its_policies_one_by_one():
    policies = [
        ("term", "male", 20, 10, 0, None),
        ("whole-life", "female", 50, None, 0, 15),
        ("annuity", "male", 40, None, 25, None),
        ("annuity", "female", 70.5, 10, 0, None),
        ("endowment", "female", 30, 35, 0, 0),
        ("pure-endowment", "male", 30, 5, 0, None),
    ]

    def valued(product, sex, age, term, deferred, premium_term):
        keys = {"term": term, "deferred": deferred, "premium_term": premium_term}
        return value(Life(DAV, age, sex=sex), product, interest=0.02, sum_insured=500, **keys)

    together = valued(*zip(*policies, strict=True))
    for row, policy in enumerate(policies):
        alone = valued(*policy)
        assert together.to_frame().loc[row].tolist() == pytest.approx(
            [alone.present_value, alone.net_premium]
        )
        assert together.reserves[row, : len(alone.reserves)] == pytest.approx(alone.reserves)
        assert np.isnan(together.reserves[row, len(alone.reserves) :]).all()
        assert together.has_negative_reserve[row] == alone.has_negative_reserve


def test_falling_rates_give_negative_reserves_and_level_rates_do_not():
    assert value(Life(MEN, 20), "term", term=10, interest=0.02).has_negative_reserve is True
    level = value(Life(PeriodTable([0.013] * 40), 0), "term", term=40, interest=0.02)
    assert level.has_negative_reserve is False
    assert not level.reserves.any()


def test_later_changes_to_the_arguments_do_not_reach_the_reserves():
    terms, sums = np.array([10, 20]), np.array([1.0, 2.0])
    policies = value(Life(MEN, 40), "endowment", term=terms, sum_insured=sums, interest=0.02)
    terms[:], sums[:] = 5, 9
    assert policies.reserve([10, 20]) == pytest.approx([1, 2])


@pytest.mark.parametrize(
    ("product", "keys", "message"),
    [
        ("term", {}, "need a term"),
        ("whole-life", {"term": 10}, "has no term"),
        ("endownment", {"term": 10}, "Did you mean 'endowment'"),
        ("term", {"term": 0}, "at least 1 year"),
        ("term", {"term": 10, "premium_term": 11}, "longer than the policy"),
        ("term", {"term": 10, "sum_insured": -1}, "sum insured is negative"),
        ("term", {"term": 10, "sum_insured": np.inf}, "too large"),
        ("term", {"term": 10, "payments": 12}, "describe an annuity"),
        ("term", {"term": [5, 10], "sum_insured": [1, 2, 3]}, "differ in shape"),
    ],
)
def test_a_policy_that_makes_no_sense_is_refused(product, keys, message):
    with pytest.raises(InputError, match=message):
        value(Life(MEN, 40), product, interest=0.02, **keys)


@given(age=st.integers(0, 121), deferred=st.integers(0, 130), term=st.integers(1, 150))
def test_a_term_past_the_end_of_a_closed_table_has_a_value(age, deferred, term):
    q = np.append(MEN.q[age:], np.ones(300))
    alive = np.cumprod(np.append(1, 1 - q))[:-1] / 1.02 ** np.arange(len(q))
    years = slice(deferred, deferred + term)
    cover = (alive * q / 1.02)[years].sum()
    naive = {"term": cover, "endowment": cover + alive[years.stop], "annuity": alive[years].sum()}
    keys = {"term": term, "deferred": deferred, "premium_term": deferred + term, "interest": 0.02}
    policies = value(Life(MEN, age), list(naive), **keys)
    assert policies.present_value == pytest.approx(list(naive.values()))
    assert policies.net_premium == pytest.approx(policies.present_value / alive[: years.stop].sum())
    assert policies.reserves[:, 0] == pytest.approx(0, abs=1e-9)


def test_there_is_no_reserve_after_the_term():
    with pytest.raises(InputError, match="duration 11"):
        value(Life(MEN, 40), "term", term=10, interest=0.02).reserve([10, 11])


@pytest.mark.parametrize("risk", ["death", "survival"])
@given(first_age=st.integers(0, 110), count=st.integers(1, 120), closed=st.booleans())
def test_the_default_model_points_fit_any_table(risk, first_age, count, closed):
    table = PeriodTable([0.02] * count + [1] * closed, first_age)
    frame = value_model_points(table, default_model_points(risk, table), interest=0.02)
    assert (frame["net_premium"] > 0).all()
    assert frame["model_point"].is_unique
    assert frame["life_expectancy"].notna().all() == closed


def test_a_model_point_that_cannot_be_valued_is_named():
    with pytest.raises(InputError, match="'term at 130 for 30 years'"):
        value_model_points(MEN, [ModelPoint("term", 130, 30)], interest=0.02)


def test_the_margin_covers_a_stress_up_to_its_own_size():
    stresses = {f"{size}": Stress.relative(size) for size in (0.1, 0.2, 0.21)}
    points = [ModelPoint("term", 40, 1), ModelPoint("endowment", 40, 20)]
    frame = stress_test(MEN, MEN.scaled(1.2), points, interest=0.02, stresses=stresses)
    assert frame["covered"].tolist() == [True, True, False] * 2
    assert frame["change"][:3].tolist() == pytest.approx([0.1, 0.2, 0.21])


@pytest.mark.parametrize("form", [list, np.array, pd.Series, pd.Categorical, "U9", object])
def test_the_sex_may_be_text_of_any_form(form):
    tables = {"male": PeriodTable([0.2, 1]), "female": PeriodTable([0.1, 1])}

    def deaths(sexes):
        sex = np.array(sexes, form) if form in ("U9", object) else form(sexes)
        return Life(tables, 0, sex=sex).death()

    assert deaths(["male", "female", "female"] * 7000) == pytest.approx([0.2, 0.1, 0.1] * 7000)
    for wrong in ("fema", "males", "femalE", ""):
        with pytest.raises(InputError, match=f"sex '{wrong}'"):
            deaths(["male", wrong])
