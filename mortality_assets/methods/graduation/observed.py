"""The data that a graduation sees, in one form for insured lives and for a population."""

from dataclasses import dataclass, replace

import pandas as pd

from mortality_assets.errors import InputError, suggestion
from mortality_assets.methods.exposure.rates import (
    COUNTS,
    as_equal_lives,
    raw_rate,
)
from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.model.partition import Period
from mortality_assets.text import spans


@dataclass(frozen=True, eq=False)
class Observed:
    """``rates`` has ``age``, ``q``, ``deaths``, ``exposure`` (initial) and ``central_exposure``.

    It may have ``weight``, if that is not the exposure. ``cells`` has the same counts by further
    columns, such as ``year``. Rates by amount come scaled to the lives that would vary as much.
    """

    rates: pd.DataFrame
    cells: pd.DataFrame | None = None
    period: Period | None = None
    #: The columns of the cells that hold groups.
    groups: tuple[str, ...] = ()
    #: Whether the cells count by their columns that end in ``_amount``.
    by_amount: bool = False
    #: Whether an age that is not graduated keeps its observed rate, as in a population.
    keeps_other_ages: bool = False
    #: The factor on the variance of the cells' deaths. ``rates`` are divided by it already.
    variance_inflation: float = 1.0

    @classmethod
    def of_cells(
        cls,
        cells: pd.DataFrame,
        period: Period | None,
        by_amount: bool = False,
        variance_inflation: float = 1.0,
    ) -> "Observed":
        totals = _totals(cells, ["age"], by_amount)
        totals[COUNTS] /= variance_inflation
        rates = totals.assign(q=raw_rate(totals["deaths"], totals["exposure"]))
        return cls(rates, cells, period, by_amount=by_amount, variance_inflation=variance_inflation)

    def group(self, column: str, label: str) -> "Observed":
        if self.cells is None or column not in self.groups:
            hint = suggestion(column, self.groups) if self.groups else ""
            raise InputError(
                f"The experience has no groups by {column!r}. Give aggregates that column, or "
                f"name it in 'by' of [experience] for records. {hint}".rstrip()
            )
        rows = self.cells[self.cells[column] == label]
        if rows.empty:
            labels = sorted(self.cells[column].dropna().unique())[:50]
            raise InputError(f"{column} is never {label!r}. {suggestion(label, labels)}")
        return Observed.of_cells(rows, self.period, self.by_amount, self.variance_inflation)

    def by_age_and(self, column: str) -> pd.DataFrame:
        """The counts in each cell of a surface."""
        if self.cells is None or column not in self.cells or self.cells[column].isna().any():
            raise InputError(
                f"A fit by {column} needs the column '{column}' in all of the data. "
                "Add it, or remove 'by'."
            )
        steps = pd.to_numeric(self.cells[column], errors="coerce")
        if len(wrong := self.cells[column][steps % 1 != 0]):
            raise InputError(
                f"A fit by {column} needs whole numbers, not {wrong.iloc[0]!r}. Correct the data."
            )
        return _totals(self.cells.assign(**{column: steps}), ["age", column], self.by_amount)

    def within(self, ages: tuple[int, int] | None, fits_infants: bool = False) -> "Observed":
        """One row of ``rates`` for each of these ages, empty where the data have none.

        By default they are all ages with data. Infant mortality would spill into childhood, so
        age 0 then stays as observed where it can, unless the method has a term for it.
        """
        known = self.rates["age"][self.rates["q"].notna()]
        if known.empty:
            raise InputError("No age has a rate. Check the data, the period and the filters.")
        youngest = int(self.keeps_other_ages and not fits_infants)
        first, last = ages or (max(int(known.min()), youngest), int(known.max()))
        if not known.between(first, last).any():
            raise InputError(
                f"No age from {first} to {last} has a rate. Choose 'ages' among {spans(known)}."
            )
        rows = self.rates.set_index("age").reindex(range(first, last + 1))
        return replace(self, rates=rows.reset_index(names="age"))

    @property
    def ages(self) -> Ints:
        return self.rates["age"].to_numpy()

    @property
    def q(self) -> Floats:
        return self.rates["q"].to_numpy()

    @property
    def ages_without_lives(self) -> Ints:
        return self.ages[self.rates["q"].notna() & self.rates["exposure"].isna()]

    def exposure(self, otherwise: str = "choose another method") -> pd.Series:
        """The initial exposure. If a rate lacks it, the error offers ``otherwise`` as a way out."""
        if len(lacking := self.ages_without_lives):
            raise InputError(
                f"This graduation needs the lives behind the rates, and age {spans(lacking)} has "
                "a rate alone. Give the data a column 'population', or 'deaths' and 'exposure', "
                f"or {otherwise}."
            )
        return self.rates["exposure"]


def _totals(cells: pd.DataFrame, keys: list[str], by_amount: bool) -> pd.DataFrame:
    counted = as_equal_lives(cells) if by_amount else cells
    return counted.groupby(keys, as_index=False)[COUNTS].sum()
