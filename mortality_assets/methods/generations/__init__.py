"""Generation tables, and the age shift that stands in for them."""

from mortality_assets.methods.generations.blending import blended_table
from mortality_assets.methods.generations.diagonals import generation_table, projected_table
from mortality_assets.methods.generations.shift import AgeShift, age_shift

__all__ = ["AgeShift", "age_shift", "blended_table", "generation_table", "projected_table"]
