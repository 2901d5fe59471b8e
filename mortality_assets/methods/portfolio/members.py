"""Expected payments and reserves of the members of a pension scheme."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.methods.pension.model import STATES, PensionRates
from mortality_assets.methods.portfolio.policies import FLOWS, YEARS, Valued
from mortality_assets.methods.valuation.stress import Stress
from mortality_assets.model.arrays import Floats
from mortality_assets.model.interest import Interest, discount_factors
from mortality_assets.text import spans

GRIDS = ("active", "incidence", "disabled", "retired", "married", "survivor")
MORTALITIES = ("active", "disabled", "retired", "survivor")
#: Spouses may be born so many years before or after the members.
_SPOUSES = 50


def by_birth_year(rates: PensionRates, groups: pd.DataFrame) -> PensionRates:
    """Period tables get a row for each birth year, so that a stress can begin at each one's age."""
    if rates.birth_years is not None:
        return rates
    born = np.arange(groups["birth_year"].min() - _SPOUSES, groups["birth_year"].max() + _SPOUSES)
    grids: dict[str, Any] = {
        name: np.repeat(getattr(rates, name), len(born), axis=0) for name in GRIDS
    }
    return replace(rates, birth_years=born, **grids)


def years_from_now(rates: PensionRates, year: int) -> Floats:
    """``[birth year, age]``: how long after ``year`` each rate applies."""
    assert rates.birth_years is not None
    return np.asarray(rates.birth_years[:, None] + np.arange(rates.retired.shape[1]) - year)


def _stressed(rates: PensionRates, stress: Stress, year: int) -> PensionRates:
    lasts = years_from_now(rates, year) < (stress.years or np.inf)
    grids: dict[str, Any] = {}
    for name in MORTALITIES:
        q = getattr(rates, name)
        grids[name] = np.where(
            lasts, replace(stress, years=None).apply(q, np.arange(q.shape[1])), q
        )
    return replace(rates, **grids)


def _unit_flows(rates: PensionRates, groups: pd.DataFrame, shares: Floats) -> Floats:
    """``[group, t]``, for a retirement pension of 1, or a disability pension in payment of 1."""
    assert rates.birth_years is not None
    row = groups["birth_year"].to_numpy() - rates.birth_years[0]
    state, ages = pd.Categorical(groups["kind"], STATES).codes, groups["age"].to_numpy()
    flows = np.full((len(groups), len(YEARS)), np.nan)
    for age, paid in rates.cash_flows(ages.min()):
        own = (ages == age) & (row >= 0) & (row < len(rates.birth_years))
        weights = np.where(state[own, None] == STATES.index("active"), shares, [1, 1, shares[2]])
        due = np.where(weights[..., None] > 0, paid[row[own], state[own]], 0) * weights[..., None]
        flows[own] = np.pad(due.sum(axis=1), [(0, 0), (0, len(YEARS))])[:, : len(YEARS)]
    if (lacking := np.isnan(flows).any(axis=1)).any():
        held = (
            f"'{name}' {spans(np.flatnonzero(np.isfinite(getattr(rates, name)).any(axis=0)))}"
            for name in GRIDS
        )
        raise InputError(
            f"The pension basis lacks rates for members aged {spans(ages[lacking])}, born "
            f"{spans(groups['birth_year'][lacking])}, or for their survivors. Its tables have the "
            f"ages {'; '.join(held)}. Extend the one that falls short, or with a trend widen "
            "'birth_years' in [generations]."
        )
    return flows


def valued_members(
    groups: pd.DataFrame,
    rates: PensionRates,
    shares: tuple[float, float],
    interest: Interest,
    stress: Stress | None = None,
) -> Valued:
    """``shares`` are the disability and the survivor's pension, for a retirement pension of 1."""
    rates, flows = by_birth_year(rates, groups), np.empty((len(groups), len(YEARS)))
    weights = np.array([1, *shares])
    reached_in = (groups["birth_year"] + groups["age"]).to_numpy()
    for year in np.unique(reached_in) if stress and stress.years else [None]:
        own = np.ones(len(groups), bool) if year is None else reached_in == year
        flows[own] = _unit_flows(
            _stressed(rates, stress, year or 0) if stress else rates, groups[own], weights
        )
    flows *= groups["sum_insured"].to_numpy()[:, None]
    v = discount_factors(interest, YEARS)
    frame = pd.DataFrame(0.0, YEARS, FLOWS).assign(annuities=flows.sum(axis=0))
    frame = frame.assign(value_of_benefits=frame["annuities"] * v, value_of_premiums=0.0)
    return Valued(frame, flows @ v)
