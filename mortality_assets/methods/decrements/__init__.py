"""Several decrements: independent and dependent rates, their table, and active lives."""

from mortality_assets.methods.decrements.active import ActiveLives, active_lives, active_mortality
from mortality_assets.methods.decrements.conversion import dependent_rates, independent_rates
from mortality_assets.methods.decrements.table import DecrementTable, decrement_table

__all__ = [
    "ActiveLives",
    "DecrementTable",
    "active_lives",
    "active_mortality",
    "decrement_table",
    "dependent_rates",
    "independent_rates",
]
