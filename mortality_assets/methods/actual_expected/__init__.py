"""Actual against expected deaths, by count and by amount, and selection."""

from mortality_assets.methods.actual_expected.ratios import (
    ActualExpected,
    Amounts,
    actual_expected,
    actual_expected_by,
)
from mortality_assets.methods.actual_expected.selection import select_factors, select_table
from mortality_assets.methods.actual_expected.table_rates import rates_in_year, table_rates

__all__ = [
    "ActualExpected",
    "Amounts",
    "actual_expected",
    "actual_expected_by",
    "rates_in_year",
    "select_factors",
    "select_table",
    "table_rates",
]
