"""The projection assets: the trend, the generation tables, and tables that a study is given."""

from dataclasses import replace
from typing import TypeVar

from mortality_assets.errors import InputError
from mortality_assets.message import say
from mortality_assets.stages.contract import Asset, Stage
from mortality_assets.stages.interest import spot_rates_source
from mortality_assets.stages.population import population_history
from mortality_assets.stages.projection import (
    age_shift,
    backtest,
    base_table,
    generation_table,
    given,
    longevity_risk,
    select_generation_table,
    select_table,
    trend_checks,
    trend_factors,
    trend_margin,
    trend_windows,
)
from mortality_assets.stages.projection.inputs import POOLED, reading
from mortality_assets.stages.projection.trend_needs import for_study
from mortality_assets.stages.table import checks
from mortality_assets.study.base_table import BaseTableSettings
from mortality_assets.study.margins import MarginsSettings
from mortality_assets.study.reading import TableChoice
from mortality_assets.study.settings import Settings
from mortality_assets.study.trend import TrendMethod
from mortality_assets.study.trend_method import BLENDED, FIRST_ORDER, START, TARGET

_Choice = TypeVar("_Choice", bound=TableChoice)
_KEYS = {
    START: "[trend] needs either 'table' or 'factor', and",
    BLENDED: "trend.blend",
    TARGET: "trend.damping.target",
    FIRST_ORDER: "trend.first_order",
}


def declare(settings: Settings) -> list[Asset]:
    _require_population(settings)
    _refuse_contradictions(settings)
    trend, fitted = settings.trend, settings.trend.fitting
    assets = _base_tables(settings, settings.base_table) if settings.base_table else []
    assets += [*_trend_sources(trend), _trend_factors(settings)]
    if fitted and (fitted.compare_years or fitted.rolling_years):
        assets.append(reading(trend_windows.trend_windows, [trend]).without(*trend.tables()))
    if settings.backtest:
        others = list(settings.backtest.others().values())
        stage = reading(backtest.back_test, [trend, *others], "population_history")
        assets.append(replace(stage.without(FIRST_ORDER), methods=list(map(type, others))))
    unused = [] if settings.generations.past == "observed" else ["population_history"]
    assets += [generation_table.generation_table.without(*unused), *_select_tables(settings)]
    if shift := settings.age_shift:
        if shift.published:
            assets.append(given.shift_source(_named(shift.published, "age_shift.published")))
        assets += spot_rates_source("age_shift_spot_rates", "age_shift", shift.interest)
        assets.append(age_shift.age_shift)
    return assets + _simulations(settings)


def _simulations(settings: Settings) -> list[Asset]:
    trend, simulation = settings.trend, settings.simulation
    if simulation is None:
        if trend.margin_level:
            raise InputError("trend.margin_level needs simulated paths. Add [simulation].")
        return []
    if settings.decrement != "death":
        raise InputError("[simulation] values life cover and annuities on deaths. Remove it.")
    model = simulation.model_for(trend)
    stages = [longevity_risk.longevity_risk]
    stages += [longevity_risk.longevity_paths] * bool(simulation.export_paths)
    assets: list[Asset] = [reading(stage, [model]) for stage in stages]
    if not trend.margin_level:
        if simulation.margin_for:
            raise InputError("simulation.margin_for needs 'margin_level' in [trend]. Add it.")
        return assets
    if settings.calibration and settings.calibration.has_birth_year_factors:
        raise InputError(
            "Factors by birth year rest on the trend, so trend.margin_level cannot rest on them. "
            "Take the 'margin' from longevity_risk, or set tau_birth_year = 0."
        )
    margin = reading(trend_margin.trend_margin, [trend, model])
    return [margin.without("trend_margin", "raw_rates"), *assets]


def _named(choice: _Choice, key: str) -> _Choice:
    if not choice.table:
        raise InputError(f'{key} names no table. Add table = "soa:N", a file or a study\'s folder.')
    return choice


def _base_tables(settings: Settings, base: BaseTableSettings) -> list[Asset]:
    for name in ("graduation", "calibration", "splice", "tail"):
        if getattr(settings, name):
            raise InputError(f"[{name}] has no use beside [base_table]. Remove one of them.")
    year = settings.trend.base_year
    is_dated = not (settings.experience or settings.population)
    closing = [checks.reaches_final_age] * (settings.decrement == "death")
    assets: list[Asset] = [
        given.base_source("base_table", _named(base, "[base_table]"), year, is_dated),
        base_table.second_order_table.checked_by(*checks.second_order_checks(settings), *closing),
    ]
    if base.blend:
        blend = _named(base.blend, "base_table.blend")
        assets.insert(1, given.base_source("blended_base_table", blend, None, False))
    if base.first_order is None:
        return assets
    if settings.margins.in_effect() != MarginsSettings().in_effect():
        raise InputError(
            "[margins] and base_table.first_order both give the first-order table. Remove one."
        )
    first_order = _named(base.first_order, "base_table.first_order")
    return [
        *assets,
        given.base_source("first_order_base_table", first_order, None, False),
        base_table.first_order_table.checked_by(*checks.first_order_checks(settings)),
    ]


def _trend_sources(trend: TrendMethod) -> list[Asset]:
    assets: list[Asset] = [
        given.trend_source(
            name, _named(table, _KEYS.get(name, name)), 1 if name == FIRST_ORDER else 2
        )
        for name, table in trend.tables().items()
    ]
    pooled = trend.pooled_with()
    if pooled is None or isinstance(pooled, str):
        return assets
    if not (pooled.file or pooled.table):
        raise InputError("trend.pooled names no data. Add 'file' or 'table', as in [population].")
    title = say("The pooled population's rates by year")
    source = replace(population_history.source(pooled), name=POOLED, section="trend", title=title)
    return [*assets, source]


def _trend_factors(settings: Settings) -> Stage:
    stage, trend = trend_factors.trend_factors, settings.trend
    if trend.moves_rates:
        stage = stage.checked_by(
            trend_checks.trend_size, trend_checks.trend_prudent, trend_checks.trend_fits_table
        )
    if trend.fitting:
        stage = stage.checked_by(trend_checks.trend_identified)
    if trend.fitting and trend.fitting.year_weights:
        stage = stage.checked_by(trend_checks.trend_weights_used)
        if not settings.base_table:
            stage = stage.checked_by(trend_checks.jump_off_year)
    return for_study(stage, settings)


def _select_tables(settings: Settings) -> list[Asset]:
    """Whether a given table is select shows only in its data, so there these may be empty."""
    period, cohorts = select_table.select_table, select_generation_table.select_generation_table
    if settings.select:
        tables = "base_table", "first_order_base_table", "reference_table"
        return [period.without(*tables), cohorts.without("select_table", "trend_factors")]
    return [period, cohorts] if settings.base_table or settings.calibration else []


def _require_population(settings: Settings) -> None:
    uses = {
        f'trend.method = "{settings.trend.method}"': "population_history" in settings.trend.reads,
        "[backtest]": settings.backtest is not None,
        "[simulation]": settings.simulation is not None,
        'generations.past = "observed"': settings.generations.past == "observed",
    }
    for what, used in uses.items():
        if used and settings.population is None:
            raise InputError(f"{what} needs rates by calendar year. Add a [population] with them.")


def _refuse_contradictions(settings: Settings) -> None:
    trend, base = settings.trend, settings.base_table
    if "reference_table" in trend.reads and not settings.calibration:
        raise InputError(
            f'trend.method = "{trend.method}" takes the trend of the table that [calibration] '
            'names. Add that section, or use method = "given".'
        )
    if trend.base_year is not None and settings.calibration:
        raise InputError(
            "A calibrated table belongs to the years of its experience. Remove trend.base_year."
        )
    has_data = settings.experience or settings.population
    if base and has_data and trend.moves_rates and not (trend.base_year or base.base_year):
        raise InputError(
            "The period is that of the data, so it does not say which year the [base_table] "
            "belongs to. Give that year as 'base_year' in [base_table]."
        )
    if trend.fitting and trend.fitting.jump_off != "table" and (settings.experience or base):
        raise InputError(
            "trend.jump_off starts from the population's last year, which would discard this "
            "study's own table. Remove it, or make the study a population table."
        )
