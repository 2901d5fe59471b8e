"""Actual against expected deaths, by count and by amount, and selection."""

from mortality_assets.methods.actual_expected.ratios import (
    ActualExpected,
    Amounts,
    actual_expected,
    actual_expected_by,
)
from mortality_assets.methods.actual_expected.select_surface import graduated_select_factors
from mortality_assets.methods.actual_expected.selection import (
    select_factors,
    select_table,
)
from mortality_assets.methods.actual_expected.several_factors import FactorFit, several_factors
from mortality_assets.methods.actual_expected.spread import spread_of_levels
from mortality_assets.methods.actual_expected.table_rates import rates_in_year, table_rates

__all__ = [
    "ActualExpected",
    "Amounts",
    "FactorFit",
    "actual_expected",
    "actual_expected_by",
    "graduated_select_factors",
    "rates_in_year",
    "select_factors",
    "select_table",
    "several_factors",
    "spread_of_levels",
    "table_rates",
]
