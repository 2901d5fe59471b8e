"""Tests of deaths against a graduation, a given table or another portfolio."""

from mortality_assets.methods.goodness_of_fit.battery import (
    GoodnessOfFit,
    compare_portfolios,
    goodness_of_fit,
)
from mortality_assets.methods.goodness_of_fit.chi_square import ChiSquare, chi_square_test
from mortality_assets.methods.goodness_of_fit.diagnostics import Diagnostics, diagnose
from mortality_assets.methods.goodness_of_fit.each_age import EachAge, each_age_test
from mortality_assets.methods.goodness_of_fit.outcome import Outcome
from mortality_assets.methods.goodness_of_fit.signs import (
    runs_test,
    sign_changes_test,
    signs_test,
    wilcoxon_test,
)

__all__ = [
    "ChiSquare",
    "Diagnostics",
    "EachAge",
    "GoodnessOfFit",
    "Outcome",
    "chi_square_test",
    "compare_portfolios",
    "diagnose",
    "each_age_test",
    "goodness_of_fit",
    "runs_test",
    "sign_changes_test",
    "signs_test",
    "wilcoxon_test",
]
