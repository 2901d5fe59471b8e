"""Exposure and deaths as the settings ask for them, from aggregates or from records."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.methods.exposure.aggregated import pooled
from mortality_assets.methods.exposure.estimators import Estimator, Scope, estimate
from mortality_assets.methods.exposure.rates import initial_exposure
from mortality_assets.model.partition import Period
from mortality_assets.stages.result import Result
from mortality_assets.study.experience import ExperienceSettings
from mortality_assets.text import spans


def estimator(data: Result, settings: ExperienceSettings) -> Estimator:
    """For aggregates, the kind of their exposure decides."""
    if data.figures["kind"] == "records":
        if settings.exposure:
            raise InputError(
                "'exposure' describes aggregates, and these are policy records. "
                f'Remove it, or write method = "{settings.exposure}".'
            )
        return settings.method
    kind: Estimator = settings.exposure or data.figures["exposure"] or "initial"
    if settings.method in ("duration", kind):
        return kind
    if settings.method == "death-rate" and kind == "central":
        return "death-rate"
    raise InputError(
        f'method = "{settings.method}" does not fit aggregates with {kind} exposure. Remove it, '
        'and say what the file holds with exposure = "initial" or "central".'
    )


def reported(data: Result, settings: ExperienceSettings) -> dict[int, float]:
    """The share of each year's deaths that is reported, where it is not all."""
    if isinstance(settings.late_reports, dict):
        return settings.late_reports
    return {int(year): share for year, share in data.figures.get("reported_shares", {}).items()}


def _scope(data: Result, settings: ExperienceSettings, period: Period | None) -> Scope:
    cells, shares = data.frame, reported(data, settings)
    policy_years = settings.min_policy_year, settings.max_policy_year
    if "policy_years" in data.figures:  # They were filtered as the records were read.
        policy_years = 1, None
    scope = Scope(period, settings.year_weights, *policy_years, shares)
    needs = {
        "year": (
            bool(settings.year_weights or shares),
            "'late_reports'" if shares else "'year_weights'",
        ),
        "policy_year": (scope.filters_policy_years, "The policy-year filter"),
        "exposure_amount" if "exposure" in cells else "time_amount": (
            settings.weight == "amount",
            'weight = "amount"',
        ),
    }
    for column, (is_needed, setting) in needs.items():
        if is_needed and column not in cells:
            raise InputError(f"{setting} needs a column '{column}'. Add it, or remove the setting.")
    return scope


def variance_inflation(data: Result, settings: ExperienceSettings, period: Period | None) -> float:
    """How many times as variable the deaths are as those of independent, fully reported lives.

    Deaths d that are divided by a share s have the variance d / s², and not d / s.
    """
    scope, factor = _scope(data, settings, period), float(data.figures.get("policies_inflation", 1))
    if not scope.reported:
        return factor
    late = scope.late_factor(data.frame)
    deaths = scope.weight(data.frame) * data.frame["deaths"].to_numpy() * late
    return factor * float((deaths * late).sum() / deaths.sum()) if deaths.any() else factor


def inflation_figure(
    data: Result, settings: ExperienceSettings, period: Period
) -> dict[str, float]:
    factor = variance_inflation(data, settings, period)
    return {} if factor == 1 else {"variance_inflation": factor}


def estimated(
    data: Result,
    settings: ExperienceSettings,
    period: Period | None,
    by: Sequence[str],
    apart: Sequence[str] = (),
) -> pd.DataFrame:
    """The estimator's own ``exposure`` with ``deaths`` and ``central_exposure``, also by amount."""
    method, scope = estimator(data, settings), _scope(data, settings, period)
    if data.figures["kind"] == "records":
        return estimate(data.frame, data.figures["units_per_year"], method, scope, by, apart)
    sums = pooled(data.frame, method != "initial", scope, by)
    ages = sums.groupby("age")[["deaths", "exposure"]].sum()
    if method == "initial" and len(too_many := ages.index[ages["deaths"] > ages["exposure"]]):
        raise InputError(
            f"at age {spans(too_many)} there are more deaths than initial exposure. Correct the "
            'data or, if the exposure is time lived, set exposure = "central".'
        )
    return sums


def cells(
    data: Result, settings: ExperienceSettings, period: Period | None, by: Sequence[str]
) -> pd.DataFrame:
    """Cells with initial exposure, so that exposure × q is the expected number of deaths.

    Estimators that count lives on certain days say little about a single cell, so for them the
    classical initial exposure stands in.
    """
    if data.figures["kind"] == "records" and settings.method != "duration":
        settings = settings.model_copy(update={"method": "initial"})
    found, method = estimated(data, settings, period, by), estimator(data, settings)
    if data.figures["kind"] == "aggregates" and method != "initial":
        for suffix in ("", "_amount"):
            if "exposure" + suffix in found:
                found["exposure" + suffix] += _rest_of_year(found, suffix, method)
    return found


def _rest_of_year(found: pd.DataFrame, suffix: str, method: Estimator) -> pd.Series:
    """What turns an age's central exposure into initial, shared among its deaths."""
    ages = found.groupby([name for name in ("sex", "age") if name in found])
    deaths, exposure = (ages[name + suffix].transform("sum") for name in ("deaths", "exposure"))
    added = initial_exposure(deaths, exposure, method) - exposure
    return found["deaths" + suffix] * added / np.where(deaths > 0, deaths, 1)
