"""The data that a graduation sees, in one form for insured lives and for a population."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError, suggestion
from mortality_assets.methods.exposure.rates import equivalent_lives, raw_rate
from mortality_assets.model.partition import Period
from mortality_assets.stages.contract import Given
from mortality_assets.study.graduation import GraduationSettings
from mortality_assets.text import spans

_COUNTS = ["deaths", "exposure", "central_exposure"]
_FIT_FOR_INFANTS = ("none", "heligman-pollard")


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

    @classmethod
    def of_cells(
        cls, cells: pd.DataFrame, period: Period | None, by_amount: bool = False
    ) -> "Observed":
        totals = _totals(cells, ["age"], by_amount)
        q = raw_rate(totals["deaths"], totals["exposure"])
        return cls(totals.assign(q=q), cells, period, by_amount=by_amount)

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
        return Observed.of_cells(rows, self.period, self.by_amount)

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

    def ages(self, settings: GraduationSettings) -> tuple[int, int]:
        """The first and the last age to graduate.

        Infant mortality would spill into childhood, so by default age 0 stays as observed where
        it can. Only Heligman-Pollard has a term for it.
        """
        known = self.rates["age"][self.rates["q"].notna()]
        if known.empty:
            raise InputError("No age has a rate. Check the data, the period and the filters.")
        infants_apart = self.keeps_other_ages and settings.method not in _FIT_FOR_INFANTS
        first, last = settings.ages or (max(int(known.min()), int(infants_apart)), int(known.max()))
        if not known.between(first, last).any():
            raise InputError(
                f"No age from {first} to {last} has a rate. Choose 'ages' among {spans(known)}."
            )
        return first, last

    def between(self, first: int, last: int) -> pd.DataFrame:
        """One row for each of these ages, empty where the data have none."""
        return self.rates.set_index("age").reindex(range(first, last + 1)).reset_index(names="age")


def poisson_exposure(rows: pd.DataFrame) -> pd.Series:
    """The E for which 1 − exp(−d/E) is the raw rate, whichever estimator gave that rate.

    The usual l − d/2 would put a raw rate of 0.5 at 0.487.
    """
    q = rows["q"].where(rows["q"].between(0, 1, "neither"))
    return (rows["deaths"] / -np.log1p(-q)).fillna(rows["central_exposure"])


def _totals(cells: pd.DataFrame, keys: list[str], by_amount: bool) -> pd.DataFrame:
    if not by_amount:
        return cells.groupby(keys, as_index=False)[_COUNTS].sum()
    ages = cells.groupby("age").sum(numeric_only=True)
    lives = ages["exposure"]
    if "exposure_amount_squared" in ages:
        lives = equivalent_lives(ages["exposure_amount"], ages["exposure_amount_squared"])
    scale = cells["age"].map(lives / ages["exposure_amount"].where(ages["exposure_amount"] > 0))
    scaled = cells[keys].assign(**{name: cells[f"{name}_amount"] * scale for name in _COUNTS})
    return _totals(scaled, keys, by_amount=False)


def insured(given: Given) -> Observed:
    rates, period = given.frame("raw_rates"), given.partition.period
    if "experience_cells" not in given:
        return Observed(rates, period=period)
    cells, about = given.frame("experience_cells"), given["experience_cells"].figures
    return Observed(rates, cells, period, tuple(about["groups"]), about["weight"] == "amount")


def population(given: Given) -> Observed:
    years = given["population_data"].figures.get("years")
    period, cells = Period.parse(years) if years else given.partition.period, None
    if "population_history" in given:
        history = given.frame("population_history")
        cells = _population_counts(history[history["year"].between(period.first, period.last)])
    rates = _population_counts(given.frame("population_data"))
    return Observed(rates, cells, period, keeps_other_ages=True)


def _population_counts(data: pd.DataFrame) -> pd.DataFrame:
    """Where there are no deaths and exposure, the population stands for the initial exposure."""
    q, heads = data["q"], data["population"]
    counted = data["deaths"].notna() & data["exposure"].notna()
    initial = (data["deaths"] / q).where(q > 0, data["exposure"])
    return data.assign(
        weight=heads.fillna(data["exposure"]),
        deaths=data["deaths"].where(counted, q * heads),
        exposure=initial.where(counted, heads),
        central_exposure=data["exposure"].where(counted, heads * (1 - q / 2)),
    )
