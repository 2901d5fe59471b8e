from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymort import MortXML

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.margins import (
    SWISS_FACTORS,
    achieved_level,
    apply_margins,
    expectation_loading,
    fluctuation_margin,
    model_portfolio,
    monotone,
    piecewise_linear,
)
from mortality_assets.model.tables import PeriodTable
from tests.support import ROOT, published

TABLE = published("dav2008t_table")
CELLS = pd.read_csv(ROOT / "data/dav2008t/insured.csv").merge(TABLE)
WORKING = CELLS[CELLS["age"].between(20, 65)]
LIVES = model_portfolio(WORKING["exposure"], 200_000)
Q = WORKING["q_second_order"].to_numpy()
SMALL = PeriodTable([0.01, 0.1, 0.9, 1.0], first_age=60)


def soa(number):
    rates = MortXML.from_id(number).Tables[-1].Values["vals"]
    return PeriodTable(rates, rates.index[0])


def test_the_fluctuation_margin_of_the_dav_2008_t():
    """DAV 2008 T: 125,044 men and 74,956 women, 7.4 % at 95 %, and 99.3 % on all ages."""
    men = (WORKING["sex"] == "male").to_numpy()
    assert (round(LIVES[men].sum()), round(LIVES[~men].sum())) == (125_044, 74_956)
    s = fluctuation_margin(Q, LIVES, 0.95).flat
    assert round(100 * s, 4) == 7.4078
    everyone = model_portfolio(CELLS["exposure"], 200_000)
    assert round(100 * achieved_level(s, CELLS["q_second_order"], everyone), 1) == 99.3


@pytest.mark.parametrize(
    ("error", "round_to", "total"), [(0.25, 0.0001, 0.3426), (0.25, 0.01, 0.34), (0.1, 0.01, 0.18)]
)
def test_the_total_margins_of_the_dav_2008_t(error, round_to, total):
    s = fluctuation_margin(Q, LIVES).flat
    margins = apply_margins(SMALL, "death", fluctuation=s, error=error, round_to=round_to)
    assert set(margins.total) == {total}


def test_first_order_rates_are_rounded_in_decimal():
    """DAV 2008 T, appendix 1. Rounding with numpy gets three of the 244 rates wrong."""
    wrong_in_binary = []
    for sex, own in TABLE.groupby("sex", sort=False):
        second, first = own["q_second_order"].tolist(), own["q_first_order"].tolist()
        assert list(apply_margins(PeriodTable(second), "death", error=0.34).table(6).q) == first
        binary = np.round(np.minimum(1.34 * np.array(second), 1), 6)
        wrong_in_binary += [(sex, age) for age in range(122) if binary[age] != first[age]]
    assert wrong_in_binary == [("male", 70), ("male", 112), ("female", 73)]


def test_the_margin_by_age_follows_its_formula():
    variance = LIVES * Q * (1 - Q)
    z_star = NormalDist().inv_cdf(0.99) * variance.sum() ** 0.5 / (variance**0.5).sum()
    found = fluctuation_margin(Q, LIVES, 0.99, bands=range(len(Q)))
    assert found.margin * Q == pytest.approx(z_star * variance**0.5 / LIVES)
    assert found.reduced_level == pytest.approx(NormalDist().cdf(z_star))


@given(st.integers(1, 50), st.floats(0.5, 0.999))
def test_every_form_adds_the_same_deaths_and_achieves_its_level(width, level):
    found = fluctuation_margin(Q, LIVES, level, bands=WORKING["age"] // width)
    assert np.sum(found.margin * LIVES * Q) == pytest.approx(found.flat * np.sum(LIVES * Q))
    assert achieved_level(found.margin, Q, LIVES) == pytest.approx(level)
    assert found.reduced_level <= level + 1e-12


def test_simulated_deaths_stay_within_the_margin_at_its_level():
    lives = np.rint(10 * LIVES)
    limit = (1 + fluctuation_margin(Q, lives, 0.9).flat) * np.sum(lives * Q)
    deaths = np.random.default_rng(0).binomial(lives.astype(int), Q, (10_000, len(Q))).sum(axis=1)
    assert np.mean(deaths <= limit) == pytest.approx(0.9, abs=0.01)


@pytest.mark.parametrize(("number", "changed"), [(2117, range(21, 34)), (2118, range(20, 31))])
def test_monotone_rates_on_the_austrian_table(number, changed):
    """Austria 2000/02 (SOA tables 2117 and 2118), from age 11."""
    table = soa(number)
    assert list(table.ages[monotone(table, 11).q != table.q]) == list(changed)


def test_monotone_rates_for_survival_risk_are_lowered():
    table = PeriodTable([0.5, 0.1, 0.3, 0.2, 1.0])
    assert list(monotone(table, 1, "survival").q) == [0.5, 0.1, 0.2, 0.2, 1.0]


def test_the_loading_of_the_2001_cso():
    """The ultimate rates of SOA table 1148 become those of table 1136 at ages 25–100."""
    basic, ages = soa(1148), range(25, 101)
    loaded = apply_margins(basic, "death", loading=expectation_loading(basic)).table(5)
    assert list(loaded.rate(ages)) == list(soa(1136).rate(ages))


def test_the_swiss_factors():
    factors = piecewise_linear([0, 23, 30, 36, 99], SWISS_FACTORS)
    assert factors == pytest.approx([1.2, 1.2, 1.13, 1.07, 1.07])


def test_the_parts_compose_in_their_order():
    table = PeriodTable([0.1, 0.05, 0.9, 1.0])
    margins = apply_margins(
        table,
        "death",
        fluctuation=0.1,
        error=0.15,
        round_to=0.01,
        age_factor=1.1,
        loading=0.001,
        monotone_from=0,
    )
    # 1.1 × 1.15 = 1.265 is a tie, and 0.1 × 1.27 × 1.1 + 0.001 = 0.1407.
    assert list(margins.q_loaded) == [0.1407, 0.1407, 1, 1]
    assert margins.total[:2] == pytest.approx([0.407, 1.814])
    assert margins.monotone == pytest.approx([0, 0.1407 - 0.07085, 0, 0])


def test_survival_risk_deducts_and_keeps_the_closing_one():
    margins = apply_margins(SMALL, "survival", fluctuation=0.0626, error=0.1)
    assert list(margins.q_loaded) == [0.0084366, 0.084366, 0.759294, 1]
    assert set(margins.total) == {0.15634}


@given(
    st.lists(st.floats(1e-6, 1) | st.just(0.0), min_size=1, max_size=20),
    st.sampled_from(["death", "survival"]),
    st.floats(0, 0.9),
    st.floats(0, 0.9),
    st.sampled_from([None, 0]),
)
def test_the_first_order_is_safe_and_total_accounts_for_it(q, risk, s, r, monotone_from):
    table, sign = PeriodTable([*q, 1.0]), 1 if risk == "death" else -1
    margins = apply_margins(table, risk, fluctuation=s, error=r, monotone_from=monotone_from)
    assert np.all(sign * (margins.q_loaded - table.q) >= 0)
    assert margins.q_loaded[-1] == 1
    inner = (table.q > 0) & (table.q < 1)
    from_total = np.minimum(table.q * (1 + sign * margins.total), 1)
    assert margins.q_loaded[inner] == pytest.approx(from_total[inner])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: apply_margins(SMALL, "survival", error=1.0), "whole rate or more at age 60–62"),
        (lambda: apply_margins(SMALL, "survival", error=2, fluctuation=2), "whole rate"),
        (lambda: apply_margins(SMALL, "survival", loading=0.05), "whole rate or more at age 60\\."),
        (lambda: expectation_loading(PeriodTable([0.1, 0.2])), "without q = 1"),
        (lambda: fluctuation_margin([0.0, 0.1], [100, 0]), "do not fluctuate"),
    ],
)
def test_margins_that_cannot_work_say_why(call, message):
    with pytest.raises(MethodError, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: apply_margins(SMALL, "life"), "'death' or 'survival'"),
        (lambda: apply_margins(SMALL, "survival", error=-0.1), "the risk decides"),
        (lambda: apply_margins(SMALL, "death", error=[0.1, 0.2]), "one for each"),
        (lambda: apply_margins(SMALL, "death", round_to=0), "one per cent as 0.01"),
        (lambda: monotone(SMALL, 70), "ends at age 63"),
        (lambda: fluctuation_margin(Q, LIVES, 95), "95 % as 0.95"),
        (lambda: fluctuation_margin(Q * 1000, LIVES), r"within \[0, 1\]"),
        (lambda: fluctuation_margin(Q, LIVES[1:]), "for each rate"),
        (lambda: model_portfolio([0, 0], 100), "not all zero"),
        (lambda: model_portfolio([1, 2], 0), "positive number"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
