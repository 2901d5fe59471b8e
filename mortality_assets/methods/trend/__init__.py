"""Mortality trends: fitting, shaping, projecting and back-testing."""

from mortality_assets.methods.trend.backtesting import Backtest, backtest, by_horizon
from mortality_assets.methods.trend.cohorts import CohortFit, cohort_trend, synthesis_trend
from mortality_assets.methods.trend.convergence import converged_trend
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.methods.trend.fit import Projection, TrendFit
from mortality_assets.methods.trend.history import History
from mortality_assets.methods.trend.lee_carter_model import LeeCarterFit, lee_carter
from mortality_assets.methods.trend.lines import known_trend, log_linear
from mortality_assets.methods.trend.shaping import (
    blended_trend,
    bounded_trend,
    damped_trend,
    extended_trend,
    smoothed_trend,
    trend_with_addition,
    trend_with_margin,
    two_stage_trend,
)
from mortality_assets.methods.trend.simulated_values import path_values
from mortality_assets.methods.trend.simulation import Paths, simulate_paths
from mortality_assets.methods.trend.stepwise import stepwise_trend
from mortality_assets.methods.trend.windows import rolling_windows, trend_by_window

__all__ = [
    "Backtest",
    "CohortFit",
    "History",
    "LeeCarterFit",
    "Paths",
    "Projection",
    "Trend",
    "TrendFit",
    "backtest",
    "blended_trend",
    "bounded_trend",
    "by_horizon",
    "cohort_trend",
    "converged_trend",
    "damped_trend",
    "extended_trend",
    "known_trend",
    "lee_carter",
    "log_linear",
    "path_values",
    "rolling_windows",
    "simulate_paths",
    "smoothed_trend",
    "stepwise_trend",
    "synthesis_trend",
    "trend_by_window",
    "trend_with_addition",
    "trend_with_margin",
    "two_stage_trend",
]
