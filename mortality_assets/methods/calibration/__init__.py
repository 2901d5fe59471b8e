"""Fit a reference table to a portfolio that is too small for a table of its own."""

from mortality_assets.methods.calibration.credibility import (
    CredibilityFit,
    credibility,
    risk_groups,
)
from mortality_assets.methods.calibration.factor import one_factor
from mortality_assets.methods.calibration.olbricht_miller import OlbrichtMillerFit, olbricht_miller
from mortality_assets.methods.calibration.shrinkage import CredibleFactors, RiskGroupFit

__all__ = [
    "CredibilityFit",
    "CredibleFactors",
    "OlbrichtMillerFit",
    "RiskGroupFit",
    "credibility",
    "olbricht_miller",
    "one_factor",
    "risk_groups",
]
