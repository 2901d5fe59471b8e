"""Generation tables, and the age shift that stands in for them."""

from mortality_assets.methods.generations.diagonals import generation_table, projected_table
from mortality_assets.methods.generations.shift import AgeShift, age_shift

__all__ = ["AgeShift", "age_shift", "generation_table", "projected_table"]
