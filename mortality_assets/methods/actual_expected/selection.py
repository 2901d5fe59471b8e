"""Select factors from actual against expected by policy year, and the table built from them."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.actual_expected.cells import experience, per_cell, whole_per_cell
from mortality_assets.methods.actual_expected.ratios import Amounts, actual_expected_by
from mortality_assets.model.partition import MAX_AGE
from mortality_assets.model.tables import PeriodTable, SelectTable
from mortality_assets.text import spans


def select_factors(
    policy_year: ArrayLike,
    deaths: ArrayLike,
    exposure: ArrayLike,
    ultimate: ArrayLike,
    *,
    years: int,
    amounts: Amounts | None = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """A/E against the ultimate rates in the policy years 1 to ``years``, by amount if given.

    The columns are policy_year, factor, low, high, actual, expected, and deaths (the count).
    """
    d, lives, q = experience(deaths, exposure, ultimate)
    policy_years = whole_per_cell(policy_year, "policy_year", len(d), MAX_AGE + 1)
    if years < 1 or (policy_years < 1).any():
        raise InputError("There is no policy year 0. Count the first policy year as 1.")
    ratios = actual_expected_by(
        policy_years, d, lives, q, amounts=amounts, level=level, min_deaths=0
    )
    rows = ratios.set_index("label").reindex(range(1, years + 1))
    basis = "" if amounts is None else "_amount"
    empty = rows.index[~(rows[f"ratio{basis}"] > 0)]
    if len(empty):
        raise MethodError(
            f"Policy year {spans(empty)} has no deaths or no exposure, so its select factor "
            "cannot be estimated. Shorten the select period, observe more years, or give the "
            "factors."
        )
    figures = {name: rows[name + basis] for name in ("low", "high", "actual", "expected")}
    frame = pd.DataFrame({"factor": rows[f"ratio{basis}"], **figures, "deaths": rows["actual"]})
    return frame.rename_axis("policy_year").reset_index()


def select_table(ultimate: PeriodTable, factors: ArrayLike) -> SelectTable:
    """q_[x]+t = factors[t] · q_{x+t}, capped at 1. A closing 1 stays 1."""
    by_duration = per_cell(factors, "factors")
    if not 0 < len(by_duration) <= len(ultimate.q):
        raise InputError(
            f"Give between 1 and {len(ultimate.q)} select factors, one for each policy year."
        )
    select = np.full((len(by_duration), len(ultimate.q)), np.nan)
    for duration, factor in enumerate(by_duration):
        attained = ultimate.scaled(factor).q[duration:]
        select[duration, : len(attained)] = attained
    return SelectTable(select, ultimate.first_age, ultimate, ultimate.name)
