"""Putting tables to use: probabilities, present values, premiums, reserves and stress."""

from mortality_assets.methods.valuation.mixing import unisex
from mortality_assets.methods.valuation.model_points import (
    ModelPoint,
    default_model_points,
    stress_test,
    value_model_points,
)
from mortality_assets.methods.valuation.policies import Valuation, value
from mortality_assets.methods.valuation.several import (
    at_least,
    equivalent_age,
    exactly,
    joint_life,
    last_survivor,
)
from mortality_assets.methods.valuation.single import Life
from mortality_assets.methods.valuation.status import Status
from mortality_assets.methods.valuation.stress import SOLVENCY_II, Stress

__all__ = [
    "SOLVENCY_II",
    "Life",
    "ModelPoint",
    "Status",
    "Stress",
    "Valuation",
    "at_least",
    "default_model_points",
    "equivalent_age",
    "exactly",
    "joint_life",
    "last_survivor",
    "stress_test",
    "unisex",
    "value",
    "value_model_points",
]
