"""The projection assets: the trend, the generation tables, and tables that a study is given."""

from typing import TypeVar

from mortality_assets.errors import InputError
from mortality_assets.stages.contract import Asset
from mortality_assets.stages.projection import (
    age_shift,
    backtest,
    base_table,
    fitting,
    generation_table,
    given,
    trend_factors,
)
from mortality_assets.stages.projection.select_generation_table import SELECT_GENERATION_TABLE
from mortality_assets.stages.projection.trend_windows import TREND_WINDOWS
from mortality_assets.study.base_table import BaseTableSettings
from mortality_assets.study.margins import MarginsSettings
from mortality_assets.study.reading import TableChoice
from mortality_assets.study.settings import Settings
from mortality_assets.study.trend import FittedTrend, GivenTrend, ReferenceTrend, TrendMethod

_Choice = TypeVar("_Choice", bound=TableChoice)


def declare(settings: Settings) -> list[Asset]:
    _require_population(settings)
    _refuse_contradictions(settings)
    trend = settings.trend
    assets = _base_tables(settings, settings.base_table) if settings.base_table else []
    assets += [*_given_trends(trend), trend_factors.stage(trend, bool(settings.base_table))]
    if isinstance(trend, FittedTrend) and (trend.compare_years or trend.rolling_years):
        assets.append(TREND_WINDOWS)
    if settings.backtest:
        assets.append(backtest.stage(trend))
    assets.append(generation_table.stage(settings))
    if settings.select:
        assets.append(SELECT_GENERATION_TABLE)
    if shift := settings.age_shift:
        if shift.published:
            published = _named(shift.published, "age_shift.published")
            assets.append(given.shift_source(age_shift.PUBLISHED, published))
        assets.append(age_shift.stage(shift))
    return assets


def _named(choice: _Choice, key: str) -> _Choice:
    if not choice.table:
        raise InputError(f'{key} names no table. Add table = "soa:N", or a file\'s name.')
    return choice


def _base_tables(settings: Settings, base: BaseTableSettings) -> list[Asset]:
    for name in ("graduation", "calibration", "splice", "tail"):
        if getattr(settings, name):
            raise InputError(f"[{name}] has no use beside [base_table]. Remove one of them.")
    assets: list[Asset] = [
        given.base_source(base_table.SECOND_ORDER, _named(base, "[base_table]"), "second"),
        base_table.second_order_stage(settings),
    ]
    if base.first_order is None:
        return assets
    if settings.margins.in_effect() != MarginsSettings().in_effect():
        raise InputError(
            "[margins] and base_table.first_order both give the first-order table. Remove one."
        )
    first_order = _named(base.first_order, "base_table.first_order")
    source = given.base_source(base_table.FIRST_ORDER, first_order, "first")
    return [*assets, source, base_table.FIRST_ORDER_TABLE]


def _given_trends(trend: TrendMethod) -> list[Asset]:
    assets: list[Asset] = []
    if isinstance(trend, GivenTrend):
        if (trend.table is None) == (trend.factor is None):
            raise InputError(
                "[trend] needs either 'table' (soa:N, a file or a study) or 'factor' (one "
                "number for all ages). Give one of them."
            )
        if trend.table is not None:
            assets.append(given.trend_source(fitting.START, trend, "trend"))
    if trend.damping and trend.damping.target:
        target = _named(trend.damping.target, "trend.damping.target")
        assets.append(given.trend_source(fitting.TARGET, target, "target trend"))
    if trend.first_order:
        first_order = _named(trend.first_order, "trend.first_order")
        assets.append(given.trend_source(fitting.FIRST_ORDER, first_order, "first-order trend"))
    return assets


def _require_population(settings: Settings) -> None:
    uses = {
        f'trend.method = "{settings.trend.method}"': isinstance(settings.trend, FittedTrend),
        "[backtest]": settings.backtest is not None,
        'generations.past = "observed"': settings.generations.past == "observed",
    }
    for what, used in uses.items():
        if used and settings.population is None:
            raise InputError(f"{what} needs rates by calendar year. Add a [population] with them.")


def _refuse_contradictions(settings: Settings) -> None:
    trend = settings.trend
    if isinstance(trend, ReferenceTrend) and not settings.calibration:
        raise InputError(
            'trend.method = "reference" takes the trend of the table that [calibration] names. '
            'Add that section, or use method = "given".'
        )
    if trend.base_year is not None and settings.calibration:
        raise InputError(
            "A calibrated table belongs to the middle of its period. Remove trend.base_year."
        )
    has_data = settings.experience or settings.population
    if settings.base_table and has_data and trend.moves_rates and trend.base_year is None:
        raise InputError(
            "The period is that of the data, so it does not say which year the [base_table] "
            "belongs to. Give that year as 'base_year' in [trend]."
        )
    jumps = isinstance(trend, FittedTrend) and trend.jump_off != "table"
    if jumps and (settings.experience or settings.base_table):
        raise InputError(
            "trend.jump_off starts from the population's last year, which would discard this "
            "study's own table. Remove it, or make the study a population table."
        )
