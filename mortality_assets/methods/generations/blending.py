"""A weighted mean of two period tables."""

from typing import TypeVar

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.methods.trend.shaping import ByAge, by_age
from mortality_assets.model.age_basis import on_age_basis
from mortality_assets.model.basis import Basis
from mortality_assets.model.tables import PeriodTable, Table
from mortality_assets.text import spans

_Table = TypeVar("_Table", bound=Table)


def like(table: _Table, basis: Basis) -> _Table:
    """The table for ages counted as in this basis, if both say how they count them."""
    if basis.age_basis and "age_basis" in table.basis.differences(basis):
        return on_age_basis(table, basis.age_basis, basis.age_changes_on)
    return table


def blended_table(table: PeriodTable, other: PeriodTable, weight: ByAge) -> PeriodTable:
    """(1 − weight)·table + weight·other, with one weight or weights by age.

    It has the ages at which every table with a weight has a rate, and a closing 1 of either stays
    1. The other table is converted to this one's way of counting age.
    """
    other = like(other, table.basis)
    ages = np.arange(min(table.first_age, other.first_age), max(table.last_age, other.last_age) + 1)
    share = by_age(weight, ages)
    if not np.all((share >= 0) & (share <= 1)):
        raise InputError(f"The weight of a blend must lie in [0, 1], not {weight}.")
    own, others = (pd.Series(t.q, t.ages).reindex(ages).to_numpy() for t in (table, other))
    own, others = np.where(share == 1, 0, own), np.where(share == 0, 0, others)
    q = np.where((own == 1) | (others == 1), 1.0, (1 - share) * own + share * others)
    known = ages[~np.isnan(own + others)]
    if known.size == 0 or np.ptp(known) >= known.size:
        raise InputError(
            "One of the two tables has a weight but no rate at age "
            f"{spans(np.setdiff1d(ages, known))}. Give the other one the whole weight there."
        )
    return PeriodTable(q[known - ages[0]], int(known[0]), table.name, table.basis)
