"""The one fit behind ``graduated_rates``, ``birth_year_factors`` and ``risk_groups``."""

from dataclasses import dataclass

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.methods.actual_expected.table_rates import rates_in_year
from mortality_assets.methods.generations.blending import like
from mortality_assets.model.partition import Partition
from mortality_assets.model.rates import multiplied
from mortality_assets.model.tables import GenerationTable, PeriodTable, Table, table_from_frame
from mortality_assets.stages.contract import Needs
from mortality_assets.stages.monitoring.expected import (
    age_shift,
    birth_years,
    claim_size,
    observed,
    with_rates,
)
from mortality_assets.stages.projection.recorded import second_order_multiplier
from mortality_assets.stages.result import Result
from mortality_assets.study.calibration import Calibrated, Calibration

_AGES = "'ages' in [calibration]"


@dataclass(frozen=True)
class Portfolio(Needs):
    """The experience, and the reference that is fitted to it."""

    raw_rates: Result
    experience_cells: Result
    reference_table: Result
    method: Calibration
    partition: Partition
    #: Only where there are factors by birth year.
    trend_factors: Result | None

    @property
    def base_year(self) -> float:
        return self.raw_rates.basis.base_year or self.partition.period.middle

    @property
    def is_by_amount(self) -> bool:
        return bool(self.raw_rates.figures["weight"] == "amount")

    @property
    def reference(self) -> Table:
        return table_from_frame(self.reference_table.frame, basis=self.reference_table.basis)

    def reference_in_base_year(self) -> PeriodTable:
        """For ages counted as in the experience. Of a select table, the ultimate rates."""
        table, basis = self.reference, self.raw_rates.basis
        return rates_in_year(like(table, basis), self.base_year - age_shift(table.basis, basis))

    @property
    def follows_trend(self) -> bool:
        """Whether the study's trend carries a period reference to each cell's year.

        Otherwise φ would take up the improvement within the period, and the generation table
        would apply it a second time.
        """
        if self.trend_factors is None or isinstance(self.reference, GenerationTable):
            return False
        is_dated = birth_years(self.experience_cells.frame) is not None
        return is_dated and bool(self.trend_factors.frame["second_order"].any())

    def cells(self) -> pd.DataFrame:
        """With the reference's rate ``q``, and ``birth_year`` where it is known."""
        cells = self.experience_cells.frame.copy()
        if not self.is_by_amount:
            cells = _shares_of_raw_rates(cells, self.raw_rates.frame.set_index("age"))
        cells, period = observed(cells, self.method.ages, _AGES), self.partition.period
        cells = with_rates(cells, self.reference, period, _AGES, basis=self.raw_rates.basis)
        if (born := birth_years(cells)) is not None:
            cells["birth_year"] = born
        if self.trend_factors is not None and self.follows_trend:
            years = cells["birth_year"] + cells["age"]
            moved = second_order_multiplier(self.trend_factors, cells["age"], years)
            cells["q"] = (cells["q"] * moved).clip(upper=1)
        inflation = self.experience_cells.figures.get("variance_inflation", 1.0)
        return _in_claims(cells, inflation) if self.is_by_amount else cells

    def calibrated(self) -> tuple[Calibrated, pd.DataFrame]:
        """The fit, and the cells with their calibrated rate ``q_fitted``, φ included."""
        cells = self.cells()
        fit = self.method.calibrate(cells)
        factors = fit.by_age(cells["age"])
        if fit.by_birth_year is not None:
            factors = factors * fit.by_birth_year.at(cells["birth_year"])
        return fit, cells.assign(q_fitted=multiplied(cells["q"], factors))


def _shares_of_raw_rates(cells: pd.DataFrame, raw: pd.DataFrame) -> pd.DataFrame:
    """Each age's deaths and exposure in ``raw_rates``, spread over its cells.

    So the study's estimator holds here too, even one that cannot be split into cells.
    """
    has_deaths = cells.groupby("age")["deaths"].transform("sum") > 0
    parts = {"deaths": cells["deaths"].where(has_deaths, cells["exposure"])}
    for name, own in (parts | {"exposure": cells["exposure"]}).items():
        total = own.groupby(cells["age"]).transform("sum")
        cells[name] = (own * (cells["age"].map(raw[name]) / total.where(total > 0))).fillna(0)
    return cells


def _in_claims(cells: pd.DataFrame, variance_inflation: float) -> pd.DataFrame:
    """The amounts as ``deaths`` and ``exposure``, in units of the ``claim_size``."""
    cells = cells[cells["exposure_amount"] > 0]
    amounts, q = cells["exposure_amount"], cells["q"]
    if not (amounts * q).any():
        raise InputError('No amounts are at risk. Check them, or set weight = "count".')
    unit = claim_size(cells) * variance_inflation
    return cells.assign(deaths=cells["deaths_amount"] / unit, exposure=amounts / unit)
