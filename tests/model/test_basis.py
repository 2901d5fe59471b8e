import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mortality_assets import GenerationTable, InputError, PeriodTable, SelectTable, load_table
from mortality_assets.model.age_basis import on_age_basis, shifted_rates
from mortality_assets.model.basis import Basis

AGES = np.arange(30, 101)


def gompertz(start=0.0):
    """The exact rates of the years of age from x + start."""
    return 1 - np.exp(-3e-5 * 1.1 ** (AGES + start) * 0.1 / np.log(1.1))


@pytest.mark.parametrize(
    ("age_basis", "changes_on", "start"),
    [
        ("exact", None, 0),
        ("nearest", None, 0),
        ("year-difference", None, 0),
        ("last", None, 0.5),
        ("last", "new-year", 0.5),
        ("next", None, -0.5),
        ("next", "new-year", -0.5),
        ("nearest", "new-year", 0),
        ("year-difference", "new-year", -0.5),
    ],
)
def test_a_converted_table_has_the_rates_of_its_years_of_age(age_basis, changes_on, start):
    table = PeriodTable(gompertz(), 30, basis=Basis(age_basis="exact", decrement="death"))
    converted = on_age_basis(table, age_basis, changes_on)
    assert (converted.basis.age_start, converted.basis.decrement) == (start, "death")
    assert converted.q[:60] == pytest.approx(gompertz(start)[:60], rel=0.003)
    assert converted.q == pytest.approx(gompertz(start), rel=0.012)


@pytest.mark.parametrize(("nearest", "last"), [(1136, 1514), (1148, 1142)])
def test_the_2001_cso_tables_by_age_nearest_give_those_by_age_last_birthday(nearest, last):
    table = load_table(f"soa:{nearest}").with_basis(age_basis="nearest")
    ages = np.arange(25, 115)
    converted = on_age_basis(table, "last").ultimate.rate(ages)
    assert converted == pytest.approx(load_table(f"soa:{last}").ultimate.rate(ages), abs=0.51e-5)


def test_select_rates_move_along_the_age_at_entry():
    select = np.array([0.5 * gompertz(), 0.8 * gompertz(1)])
    table = SelectTable(select, 30, PeriodTable(gompertz(), 30), basis=Basis(age_basis="nearest"))
    converted = on_age_basis(table, "last")
    assert converted.rate(51, duration=1) == pytest.approx(0.8 * gompertz(1.5)[20], rel=0.003)
    assert converted.ultimate.basis == Basis(age_basis="last", select=False)
    assert converted.basis.select


@given(st.lists(st.floats(0, 1), min_size=1, max_size=9), st.sampled_from([-1, -0.5, 0.5, 1]))
def test_shifted_rates_stay_probabilities_and_a_closed_table_stays_closed(q, years):
    shifted = shifted_rates(np.array([*q, 1.0]), years)
    assert ((shifted >= 0) & (shifted <= 1)).all() and shifted[-1] == 1


def test_a_table_of_unknown_age_basis_is_not_converted():
    with pytest.raises(InputError, match="with_basis"):
        on_age_basis(PeriodTable([0.1, 0.2]), "last")


@pytest.mark.parametrize(
    "parts",
    [
        {"age_basis": "exact", "age_changes_on": "anniversary"},
        {"age_basis": "last", "age_changes_on": "birthday"},
        {"age_changes_on": "new-year"},
        {"age_basis": "nearst"},
    ],
)
def test_an_age_rule_that_does_not_exist_is_refused(parts):
    with pytest.raises(InputError, match=r"age_basis|nearest"):
        Basis(**parts)


def test_unknown_parts_and_ages_that_start_alike_agree():
    own = Basis("death", 2, 2020, "exact")
    assert own.differences(Basis("Death", age_basis="nearest", select=True)) == []
    assert own.differences(Basis("lapse", 1, 2020, "last")) == ["decrement", "order", "age_basis"]


def test_a_basis_in_words_and_as_data():
    basis = Basis("death", 2, 2002.5, "year-difference", "new-year", False, "count")
    assert basis.describe() == (
        "deaths, second order, base year 2002.5, "
        "age as calendar year less birth year on 1 January, not select, by count"
    )
    assert Basis(**basis.known()) == basis == pickle.loads(pickle.dumps(basis))
    assert Basis().describe() == "not stated"


def test_tables_keep_their_basis():
    basis = Basis("lapse", 1, 2020)
    assert PeriodTable([0.1, 0.2], basis=basis).scaled(2).closed().basis == basis
    cohort = GenerationTable(np.full((2, 2), 0.1), 1960, basis=basis).closed().cohort(1961)
    assert cohort.basis == Basis("lapse", 1, birth_year=1961)
