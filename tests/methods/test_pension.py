import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mortality_assets import (
    GenerationTable,
    InputError,
    Life,
    MethodError,
    PeriodTable,
    load_table,
    value,
)
from mortality_assets.methods.decrements.prevalence import active_mortality_of
from mortality_assets.methods.pension import PensionBasis, incidence_from_prevalence, state_values
from mortality_assets.model.interest import SpotRates, discount_factors
from mortality_assets.model.joining import join_tables

AGES = np.arange(20, 101)
BORN = np.arange(1950, 1981)


def gompertz(level, trend=None):
    q = np.append(np.minimum(level * 1.1 ** (AGES[:-1] - 60.0), 0.6), 1)
    if trend is None:
        return PeriodTable(q, 20)
    factors = np.exp(-trend * (BORN[:, None] + AGES - 2020))
    return GenerationTable(np.where(q == 1, 1, np.minimum(q * factors, 0.9)), 1950, 20)


def invented(**changes):
    tables = {"active": 0.005, "disabled": 0.03, "retired": 0.008, "survivor": 0.006}
    keys = {name: gompertz(level) for name, level in tables.items()}
    keys |= {"retirement_age": 65, "incidence": 0.02, "married": 0.7, "spouse_age": -3}
    return PensionBasis(**keys | changes)


def test_the_check_values_on_pri_2012():
    numbers = {"active": 3532, "retired": 3534, "disabled": 3538, "survivor": 3535}
    tables = {name: load_table(f"soa:{number}") for name, number in numbers.items()}
    basis = PensionBasis(retirement_age=65, incidence=0.01, married=0.8, spouse_age=-3, **tables)
    values = basis.values(0.03).set_index(["state", "age"]).round(6)
    assert values.loc["active", 55].tolist() == [9.469781, 1.053144, 3.492693]
    assert values.loc["retired", 68].tolist() == [13.262799, 0, 4.141049]
    assert values.loc["disabled", 58].tolist() == [0, 13.928515, 5.775606]


def simulated(basis, age, born, interest, random, lives=60_000):
    """Active lives, one by one: each pension's present value for every life."""

    def rate(table, at, birth_year=born):
        return table.rate(np.minimum(at, 100), birth_year=birth_year)

    def dies_after_entry(q):
        # Of the deaths that are spread evenly over the year, those after its middle.
        return random.random(lives) < (q / 2) / (1 - q / 2)

    state, difference = np.full(lives, "a"), np.zeros(lives, int)
    values = np.zeros((3, lives))
    for year in range(125 - age):
        x = age + year
        state[(state == "a") & (x >= basis.retirement_age)] = "r"
        values += discount_factors(interest, year) * (state == np.array([["r"], ["i"], ["w"]]))
        draw, was = random.random(lives), state.copy()
        q, i = rate(basis.active, x), basis.incidence
        q, i = q * (1 - i / 2), i * (1 - q / 2)
        disables = (was == "a") & (draw >= q) & (draw < q + i)
        state[disables] = "i"
        dies = (was == "a") & (draw < q) | disables & dies_after_entry(rate(basis.disabled, x))
        dies |= (was == "i") & (draw < rate(basis.disabled, x))
        dies |= (was == "r") & (draw < rate(basis.retired, x))
        difference[dies] = round(np.interp(x, [50, 80], [-1, -7]) + 1e-9)
        q_survivor = rate(basis.survivor, x + difference, born - difference)
        widowed = (random.random(lives) < basis.married) & ~dies_after_entry(q_survivor)
        state[dies] = np.where(widowed, "w", "d")[dies]
        state[(was == "w") & (draw < q_survivor)] = "d"
    return values


@settings(max_examples=3)
@given(st.integers(40, 64), st.booleans(), st.integers(0, 100))
def test_the_values_agree_with_a_simulation_of_single_lives(age, with_trend, seed):
    levels = {"active": 0.005, "disabled": 0.03, "retired": 0.008, "survivor": 0.006}
    tables = {name: gompertz(level, 0.03 if with_trend else None) for name, level in levels.items()}
    basis, curve = invented(**tables, spouse_age={50: 49, 80: 73}), SpotRates({1: 0.01, 20: 0.03})
    values = basis.values(curve).query("state == 'active' and age == @age")
    row = values.query("birth_year == 1960") if with_trend else values
    lives = simulated(basis, age, 1960, curve, np.random.default_rng(seed))
    errors = lives.std(axis=1) / np.sqrt(lives.shape[1])
    ours = row[["retirement", "disability", "survivor"]].to_numpy()[0]
    assert (np.abs(ours - lives.mean(axis=1)) < 4 * errors).all()


def test_a_survivor_has_the_rates_of_her_own_birth_year():
    cohorts = gompertz(0.006, 0.03)
    by_cohort = invented(survivor=cohorts).values(0.02).query("birth_year == 1960")
    alone = invented(survivor=cohorts.cohort(1963)).values(0.02)
    assert by_cohort["survivor"].to_numpy() == pytest.approx(alone["survivor"], nan_ok=True)
    last = invented(survivor=cohorts).values(0.02).query("birth_year == 1978")
    assert last["survivor"].isna().all() and last["retirement"].notna().all()


def test_without_disability_the_retirement_pension_is_a_deferred_annuity():
    basis = invented(incidence=0.0)
    table = join_tables(basis.active, basis.retired, 65)
    annuity = value(Life(table, 40), "annuity", interest=0.02, deferred=25).present_value
    row = basis.values(0.02).set_index(["state", "age"]).loc["active", 40]
    assert row[["retirement", "disability"]].tolist() == pytest.approx([annuity, 0], rel=1e-12)


def test_disabled_lives_may_retire():
    values = invented(disabled_retire=True).values(0.02).set_index(["state", "age"])
    assert values.loc[("disabled", 70), "disability"] == values.loc[("retired", 70), "retirement"]


def test_ages_without_a_survivor_s_rate_have_no_survivor_s_value():
    values = invented().values(0.02).query("state == 'active'").set_index("age")
    assert values["survivor"].first_valid_index() == 23 and values.index[0] == 20
    assert invented(spouse_age=3).values(0.02)["survivor"].notna().all()
    assert invented(married=0).values(0.02)["survivor"].eq(0).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"retired": PeriodTable([0.1] * 40, 60)}, "'retired' does not end in q = 1"),
        ({"active": PeriodTable([0.01] * 30, 20)}, "no rate at 64"),
        ({"incidence": 0.999, "method": "none"}, "more than 1 at age 44–64"),
        ({"married": 80}, "not per cent"),
    ],
)
def test_tables_that_cannot_serve_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        invented(**changes).values(0.02)


def test_incidence_and_active_mortality_come_back_from_a_population_that_they_made():
    q_active, q_disabled = gompertz(0.005).q[:45], gompertz(0.03).q[:45]
    incidence, (active, disabled) = 0.0005 * 1.08 ** np.arange(45), (0.98, 0.02)
    prevalence, total = [], []
    for q, q_i, i in zip(q_active, q_disabled, incidence, strict=True):
        alive = active + disabled
        prevalence.append(disabled / alive)
        disabled = disabled * (1 - q_i) + active * i * (1 - q_i) / (1 - q_i / 2)
        active *= 1 - q - i
        total.append(1 - (active + disabled) / alive)
    tables = {"prevalence": prevalence, "total": total, "disabled": q_disabled}
    found = incidence_from_prevalence(**{k: PeriodTable(q, 20) for k, q in tables.items()})
    assert found.q == pytest.approx(incidence[:-1], rel=1e-10)
    solved = active_mortality_of(AGES[:45], np.array(total), q_disabled, incidence, 0.02)
    assert solved == pytest.approx(q_active, rel=1e-9)


def test_a_prevalence_that_falls_too_fast_names_its_age():
    rates = PeriodTable([0.01] * 4, 60)
    with pytest.raises(MethodError, match="at age 61: the incidence would be -"):
        incidence_from_prevalence(
            prevalence=PeriodTable([0.1, 0.11, 0.05, 0.06], 60), total=rates, disabled=rates
        )


def test_the_general_recursion_against_all_paths():
    moves = {
        ("active", "sick"): [0.1, 0.2, 0.3],
        ("sick", "active"): 0.5,
        ("active", "dead"): 0.01,
        ("sick", "dead"): [0.1, 0.1, 0.2],
    }
    curve, lump_sums = SpotRates({1: 0.01, 2: 0.04}), {("sick", "dead"): 10}

    def by_paths(state, year, start):
        if year == 3:
            return 0
        rates = {to: np.broadcast_to(p, 3)[year] for (own, to), p in moves.items() if own == state}
        rates[state] = 1 - sum(rates.values())
        return (state == "sick") * curve.discount(year - start) + sum(
            p * lump_sums.get((state, to), 0) * curve.discount(year + 1 - start)
            + p * by_paths(to, year + 1, start)
            for to, p in rates.items()
        )

    values = state_values(moves, {"sick": 1}, interest=curve, on_transition=lump_sums, first_age=40)
    for state in ("active", "sick", "dead"):
        expected = [by_paths(state, year, year) for year in range(3)]
        assert values.loc[[40, 41, 42], state].tolist() == pytest.approx(expected, rel=1e-12)
    with pytest.raises(InputError, match="more than 1 at age 42"):
        state_values(moves | {("active", "dead"): 0.75}, {}, interest=0, first_age=40)


def test_spot_rates_have_constant_forward_rates_between_and_beyond_their_terms():
    curve = SpotRates({1: 0.01, 5: 0.03})
    forward = (1.03**5 / 1.01) ** 0.25
    expected = [1, 1.01**-0.5, 1 / 1.01, 1 / (1.01 * forward**2), 1.03**-5, 1.03**-5 / forward**2]
    assert curve.discount([0, 0.5, 1, 3, 5, 7]) == pytest.approx(expected, rel=1e-13)
    flat = SpotRates({1: 0.02, 30: 0.02}).discount(np.arange(100))
    assert flat == pytest.approx(discount_factors(0.02, np.arange(100)), rel=1e-13)
    with pytest.raises(InputError, match=r"0\.0225 for"):
        SpotRates({1: 2.5})


def test_tables_are_joined_only_where_they_meet():
    younger, older = gompertz(0.005), gompertz(0.008, 0.02)
    joined = join_tables(younger, older, 65)
    assert joined.rate(64, birth_year=1960) == younger.rate(64)
    assert joined.rate(65, birth_year=1960) == older.rate(65, birth_year=1960)
    with pytest.raises(InputError, match="do not meet at age 65"):
        join_tables(PeriodTable([0.1] * 5, 20), older, 65)
    with pytest.raises(InputError, match="lapses cannot be joined"):
        join_tables(younger.with_basis(decrement="lapse"), older.with_basis(decrement="death"), 65)
