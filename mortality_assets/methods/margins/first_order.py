"""Composes the margins, in decimal arithmetic so that a printed table can be reproduced."""

from dataclasses import dataclass
from decimal import Decimal, localcontext

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.margins.forms import monotone
from mortality_assets.methods.rounding import EXACT, as_decimal, round_half_up, round_to_step
from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.model.display import Displayed
from mortality_assets.model.partition import Risk
from mortality_assets.model.tables import PeriodTable
from mortality_assets.text import spans


@dataclass(frozen=True, eq=False)
class Margins(Displayed):
    """Each part by age, in the order in which they apply. Positive is the safe side."""

    ages: Ints
    fluctuation: Floats
    error: Floats
    #: Fluctuation and error together, after ``round_to``.
    combined: Floats
    age_factor: Floats
    loading: Floats
    #: What making the rates monotone moved them by.
    monotone: Floats
    #: All parts relative to the second-order rate, before the cap at 1.
    total: Floats
    #: The first-order rate before rounding.
    q_loaded: Floats

    def table(self, decimals: int | None = None) -> PeriodTable:
        """The first-order table, rounded half up."""
        return PeriodTable(round_half_up(self.q_loaded, decimals), int(self.ages[0]))

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(vars(self)).rename(columns={"ages": "age"})


def apply_margins(
    table: PeriodTable,
    risk: Risk,
    *,
    fluctuation: ArrayLike = 0.0,
    error: ArrayLike = 0.0,
    round_to: float | None = None,
    age_factor: ArrayLike = 1.0,
    loading: ArrayLike = 0.0,
    monotone_from: int | None = None,
) -> Margins:
    """q¹ = q²·(1 ± fluctuation)(1 ± error)·age_factor ± loading, capped at 1, then made monotone.

    Plus is for death risk and minus for survival risk. Each part is one number or one for each
    age. ``round_to`` rounds the margin of the first two together. A rate of 1 stays 1.
    """
    if risk not in ("death", "survival"):
        raise InputError(f"The risk is 'death' or 'survival', not {risk!r}.")
    if round_to is not None and not 0 < round_to <= 1:
        raise InputError(f"Cannot round a margin to {round_to}. Write one per cent as 0.01.")
    sign = 1 if risk == "death" else -1
    s, r = _by_age(fluctuation, table, "fluctuation"), _by_age(error, table, "error")
    t, added = _by_age(age_factor, table, "age_factor"), _by_age(loading, table, "loading")
    rows = [_load(sign, round_to, *row) for row in zip(table.q, s, r, t, added, strict=True)]
    combined, total, loaded = np.array(rows, dtype=np.float64).T

    wiped_out = (loaded <= 0) | ((sign < 0) & (np.maximum(s, r) >= 1))
    wiped_out &= (table.q > 0) & (table.q < 1)
    if wiped_out.any():
        raise MethodError(
            f"The margins deduct the whole rate or more at age {spans(table.ages[wiped_out])}. "
            "Lower them; for fluctuation, narrow the portfolio's ages, or use more lives, wider "
            "bands or the flat form."
        )
    capped = PeriodTable(np.where(table.q == 1, 1.0, np.clip(loaded, 0, 1)), table.first_age)
    final = capped if monotone_from is None else monotone(capped, monotone_from, risk)
    moved = np.abs(final.q - capped.q)
    with np.errstate(divide="ignore", invalid="ignore"):
        total = np.where(moved > 0, sign * (final.q / table.q - 1), total)
    total = np.where(np.isfinite(total), total, np.nan)
    return Margins(table.ages, s, r, combined, t, added, moved, total, final.q)


def _by_age(values: ArrayLike, table: PeriodTable, name: str) -> Floats:
    part = np.asarray(values, dtype=np.float64)
    if part.shape not in ((), table.q.shape):
        raise InputError(f"Give '{name}' as one number, or one for each of the table's ages.")
    part = np.broadcast_to(part, table.q.shape)
    wrong = ~(np.isfinite(part) & (part >= 0))
    if wrong.any():
        raise InputError(
            f"'{name}' is negative or missing at age {spans(table.ages[wrong])}. "
            "Give margins of 0 or more: the risk decides whether they are added or deducted."
        )
    return part


def _load(sign: int, round_to: float | None, *figures: float) -> tuple[Decimal, Decimal, Decimal]:
    """At one age: the combined margin, the total margin and the loaded rate."""
    q, s, r, t, added = map(as_decimal, figures)
    with localcontext(EXACT):
        combined = s + r + sign * s * r
        if round_to is not None:
            combined = round_to_step(combined, as_decimal(round_to))
        factor = (1 + sign * combined) * t
        total = sign * factor - sign
        if added:
            total += added / q if q else Decimal("NaN")
        return combined, total, q * factor + sign * added
