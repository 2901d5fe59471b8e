import numpy as np
import pytest
from pytest import approx

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.actual_expected import (
    Amounts,
    actual_expected,
    actual_expected_by,
    rates_in_year,
    select_factors,
    select_table,
    table_rates,
)
from mortality_assets.model.tables import GenerationTable, PeriodTable

ULTIMATE = PeriodTable([0.1, 0.2, 0.4, 0.8, 1], 60)
BORN, AGE = np.meshgrid(np.arange(1940, 1961), np.arange(60, 65), indexing="ij")
GENERATIONS = GenerationTable(0.01 * (AGE - 59) * np.exp(-0.02 * (BORN + AGE - 2010)), 1940, 60)


def test_the_variance_by_amount_is_that_of_the_real_policies():
    """99 policies of 1 and one of 101: 101.97, where 100 average policies would give 3.96."""
    result = actual_expected([1], [100], 0.01, amounts=Amounts([1], [200], [99 + 101**2]))
    assert (result.expected, result.variance) == approx((1, 0.99))
    assert (result.by_amount.expected, result.by_amount.variance) == approx((2, 101.97))


@pytest.mark.parametrize(
    ("deaths", "low", "high"), [(0, 0, 3.689), (1, 0.025, 5.572), (10, 4.795, 18.390)]
)
def test_the_interval_has_the_exact_poisson_limits_of_garwood(deaths, low, high):
    result = actual_expected([deaths], [100], 0.01)
    assert (round(result.low, 3), round(result.high, 3)) == (low, high)


def test_equal_amounts_give_the_interval_by_count():
    deaths, lives = np.array([3, 9]), np.array([400, 300])
    amounts = Amounts(5e4 * deaths, 5e4 * lives, 25e8 * lives)
    frame = actual_expected(deaths, lives, [0.01, 0.03], amounts=amounts).to_frame()
    by_count, by_amount = frame[["ratio", "low", "high"]].to_numpy()
    assert by_amount == approx(by_count)


def test_without_squared_amounts_there_is_no_interval_by_amount():
    result = actual_expected([1], [100], 0.01, amounts=Amounts([3], [200])).by_amount
    assert result.ratio == 1.5
    assert np.isnan([result.variance, result.low, result.high]).all()


def test_intervals_cover_the_truth_in_simulated_portfolios():
    rng, runs = np.random.default_rng(7), 2000
    sums = rng.lognormal(10, 1, 4000)
    died = rng.random((runs, len(sums)), dtype=np.float32) < 0.8 * 0.03
    same = np.ones(runs)
    amounts = Amounts(died @ sums, same * sums.sum(), same * (sums @ sums))
    frame = actual_expected_by(
        range(runs), died.sum(axis=1), same * len(sums), 0.03, amounts=amounts, min_deaths=0
    )
    for basis in ("", "_amount"):
        covered = (frame[f"low{basis}"] <= 0.8) & (frame[f"high{basis}"] >= 0.8)
        assert 0.94 <= covered.mean() <= 0.985


def test_thin_cells_keep_their_counts_but_show_no_ratio():
    frame = actual_expected_by(["b", "a", "b", None], [60, 99, 40, 1], [5000] * 4, 0.01)
    assert frame["label"][:2].tolist() == ["a", "b"]
    assert frame["actual"].tolist() == [99, 100, 1]
    assert frame["suppressed"].tolist() == [True, False, True]
    assert frame.loc[0, ["ratio", "low", "high"]].isna().all()
    assert frame.loc[1, "ratio"] == 1


def test_nothing_expected_and_a_wrong_level_are_refused():
    with pytest.raises(MethodError, match="expects no deaths"):
        actual_expected([0], [0], 0.01)
    with pytest.raises(InputError, match=r"such as 0\.95"):
        actual_expected([1], [10], 0.01, level=95)


def test_each_kind_of_table_gives_its_own_rates():
    select = select_table(ULTIMATE, [0.5, 0.75])
    assert table_rates(select, [62] * 3, policy_year=[1, 2, 3]) == approx([0.2, 0.3, 0.4])
    with pytest.warns(UserWarning, match="select rates are left out"):
        assert table_rates(select, [62]) == approx([0.4])
    assert table_rates(GENERATIONS, [61], birth_year=[1950]) == approx(0.02 * np.exp(-0.02))
    assert table_rates(GENERATIONS, [61], year=2012.5) == approx(0.02 * np.exp(-0.05))


def test_what_a_table_does_not_cover_is_named():
    with pytest.raises(InputError, match=r"ages 60–64.*age 58–59, 70"):
        table_rates(ULTIMATE, [58, 59, 60, 70])
    with pytest.raises(InputError, match=r"birth years 1940–1960.*birth year 1939"):
        table_rates(GENERATIONS, [60], birth_year=[1939])
    with pytest.raises(InputError, match="birth years or the calendar year"):
        table_rates(GENERATIONS, [60])
    with pytest.raises(InputError, match="no policy year 0"):
        table_rates(select_table(ULTIMATE, [0.5]), [60], policy_year=[0])


def test_a_calendar_year_of_a_generation_table():
    assert rates_in_year(GENERATIONS, 2010.5).q == approx(np.arange(1, 6) / 100 * np.exp(-0.01))
    assert rates_in_year(GENERATIONS, 2002).q[-2:].tolist() == GENERATIONS.q[0, -2:].tolist()


def test_select_factors_are_the_ratios_of_the_first_policy_years():
    cells = [1, 1, 2, 3], [30, 40, 88, 100], [5000, 2500, 10_000, 10_000], [0.01, 0.02, 0.01, 0.01]
    assert select_factors(*cells, years=2)["factor"].tolist() == approx([0.7, 0.88])
    with pytest.raises(MethodError, match="Policy year 4–5 has no deaths"):
        select_factors(*cells, years=5)


def test_the_select_table_joins_the_ultimate_one_at_the_attained_age_and_stays_closed():
    table = select_table(ULTIMATE, [0.5, 1.5])
    assert table.rate(range(60, 65), duration=range(5)) == approx([0.05, 0.3, 0.4, 0.8, 1])
    assert table.rate([63, 64], duration=[1, 0]).tolist() == [1, 1]
