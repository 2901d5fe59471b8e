"""Safety margins, which turn a second-order table into a first-order one."""

from mortality_assets.methods.margins.first_order import Margins, apply_margins
from mortality_assets.methods.margins.fluctuation import (
    Fluctuation,
    achieved_level,
    fluctuation_margin,
    model_portfolio,
)
from mortality_assets.methods.margins.forms import (
    CSO_2001,
    SWISS_FACTORS,
    expectation_loading,
    monotone,
    piecewise_linear,
)

__all__ = [
    "CSO_2001",
    "SWISS_FACTORS",
    "Fluctuation",
    "Margins",
    "achieved_level",
    "apply_margins",
    "expectation_loading",
    "fluctuation_margin",
    "model_portfolio",
    "monotone",
    "piecewise_linear",
]
