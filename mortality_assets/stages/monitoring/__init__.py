"""The table in force, actual against expected, and selection."""

from dataclasses import replace

from mortality_assets.errors import InputError
from mortality_assets.stages.asset import as_needs
from mortality_assets.stages.contract import Asset
from mortality_assets.stages.monitoring import checks
from mortality_assets.stages.monitoring import select_factors as selection
from mortality_assets.stages.monitoring.actual_expected import actual_expected
from mortality_assets.stages.monitoring.compared import narrowed
from mortality_assets.stages.monitoring.duration_table import duration_table
from mortality_assets.stages.monitoring.factor_analysis import factor_analysis
from mortality_assets.stages.monitoring.in_force import compared_source, in_force_source
from mortality_assets.stages.monitoring.spread_of_levels import spread_of_levels
from mortality_assets.stages.monitoring.table_comparison import table_comparison
from mortality_assets.study.settings import Settings


def _comparisons(settings: Settings) -> list[Asset]:
    in_force, chosen = settings.in_force, settings.actual_expected
    assets: list[Asset] = [in_force_source(in_force)] if in_force else []
    if chosen.model_fields_set and not settings.experience:
        raise InputError("[actual_expected] needs [experience]. Add it, or remove the section.")
    if not (settings.experience and (in_force or chosen.model_fields_set)):
        return assets
    if not (in_force or settings.derives_table):
        raise InputError("[actual_expected] needs a table to compare with. Add [in_force].")
    unisex = bool(in_force and in_force.is_unisex)
    ratios = narrowed(actual_expected, bool(in_force), unisex)
    if in_force:
        before = [need._replace(previous=True) for need in as_needs(ratios.needs)]
        ratios = ratios.checked_by(
            replace(checks.margin_left, needs=ratios.needs),
            checks.margin_by_age,
            checks.margin_by_group,
            replace(checks.trend_holds, needs=[*ratios.needs, *before]),
            *[checks.male_share_holds] * unisex,
            checks.bases_agree,
        )
    assets.append(ratios)
    if chosen.tables:
        assets += [compared_source(chosen), narrowed(table_comparison, True, unisex)]
    if chosen.factors:
        assets.append(narrowed(factor_analysis, bool(in_force), unisex))
    if chosen.units:
        assets.append(narrowed(spread_of_levels, bool(in_force), unisex))
    return assets


def _selection(settings: Settings) -> list[Asset]:
    if settings.select is None:
        return []
    if settings.select.years is None:
        return [selection.select_factors.without(*selection.ESTIMATED_FROM)]
    if settings.experience is None:
        raise InputError("select.years needs [experience]. Add it, or give 'factors' instead.")
    estimated = selection.select_factors.checked_by(
        selection.select_deaths, selection.table_is_ultimate
    )
    return [estimated]


def declare(settings: Settings) -> list[Asset]:
    if settings.duration_table and not settings.experience:
        raise InputError("[duration_table] needs [experience]. Add it, or remove the section.")
    by_duration = [duration_table] if settings.duration_table else []
    return [*_comparisons(settings), *_selection(settings), *by_duration]
