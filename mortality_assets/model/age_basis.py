"""Converts rates from one way of counting age to another."""

from dataclasses import replace
from typing import TypeVar, cast

import numpy as np

from mortality_assets.errors import InputError
from mortality_assets.model.arrays import Floats
from mortality_assets.model.basis import AgeBasis, AgeChange, Basis
from mortality_assets.model.tables import SelectTable, Table

_Table = TypeVar("_Table", bound=Table)


def _next(values: Floats, step: int) -> Floats:
    """Each age's value at the age after (1) or before (−1) it. NaN beyond the ends."""
    moved = np.roll(values, -step, axis=-1)
    moved[..., -1 if step > 0 else 0] = np.nan
    return moved


def shifted_rates(q: Floats, years: float) -> Floats:
    """The rates for years of age that start ½ or 1 year later, or earlier if negative.

    The last axis is the age. Half a year on, q = (q_x + (1 − q_x)·q_{x+1}) / (2 − q_x). An age
    that lacks the neighbour for this moves in the proportion of the age beside it, and a 1 stays 1.
    """
    q = np.asarray(q, dtype=np.float64)
    if years == 0:
        return q
    if abs(years) not in (0.5, 1):
        raise InputError(f"Age bases differ by half a year or a whole one, not by {years}.")
    step = 1 if years > 0 else -1
    if abs(years) == 1:
        moved = _next(q, step)
    else:
        younger, older = (q, _next(q, 1)) if step > 0 else (_next(q, -1), q)
        moved = (younger + (1 - younger) * older) / (2 - younger)
    with np.errstate(all="ignore"):
        proportion = _next(moved / q, -step)
    at_end = np.minimum(q * np.where(np.isfinite(proportion), proportion, 1.0), 1.0)
    return np.where(np.isnan(q) | (q == 1), q, np.where(np.isnan(moved), at_end, moved))


def on_age_basis(
    table: _Table, age_basis: AgeBasis, age_changes_on: AgeChange | None = None
) -> _Table:
    """The same table, for ages counted in this way. Select rates move along the age at entry."""
    wanted = Basis(age_basis=age_basis, age_changes_on=age_changes_on)
    if table.basis.age_start is None:
        raise InputError(
            "The table does not say how it counts age, so it cannot be converted. "
            "State that first, such as table.with_basis(age_basis='nearest')."
        )
    years, basis = (
        cast(float, wanted.age_start) - table.basis.age_start,
        table.basis.updated(wanted),
    )
    converted: Table
    if isinstance(table, SelectTable):
        ultimate = replace(table.ultimate, q=shifted_rates(table.ultimate.q, years))
        select = shifted_rates(table.select, years)
        converted = replace(cast(SelectTable, table), select=select, ultimate=ultimate, basis=basis)
    else:
        converted = replace(table, q=shifted_rates(table.q, years), basis=basis)
    return cast(_Table, converted)
