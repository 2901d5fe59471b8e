"""From the population's figures by year to one rate for each age."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.model.partition import Partition, Period, Sex
from mortality_assets.sources.population import FORMULAS
from mortality_assets.sources.population.bands import single_ages
from mortality_assets.sources.population.counts import rates_of, with_infant_rule
from mortality_assets.sources.selection import covered_years, years_in
from mortality_assets.stages.contract import Inputs
from mortality_assets.stages.population.observed import COLUMNS, Observed, observed, wanted_years
from mortality_assets.stages.result import Result
from mortality_assets.study.population import PopulationSettings

INCOMPLETE = "ages_lacking_a_year"
_COUNTS = ["population", "deaths", "exposure"]


def _row_weights(rows: pd.DataFrame, weights: Mapping[Any, float]) -> pd.Series:
    """A table over several years has the mean weight of its years."""
    if not weights:
        return pd.Series(1.0, rows.index)
    by_year = {int(year): weight for year, weight in weights.items()}
    tables = zip(rows["year"], rows["last_year"], strict=True)
    means = [np.mean([by_year.get(year, 1) for year in range(a, b + 1)]) for a, b in tables]
    return pd.Series(means, rows.index)


def _check_weights(data: Observed, settings: PopulationSettings, periods: Sequence[Period]) -> None:
    pooled = frozenset(year for period in periods for year in period.years)
    pooled = pooled if pooled and not settings.years else covered_years(data.frame)
    if outside := sorted(settings.year_weights.keys() - pooled):
        raise InputError(
            f"[population] year_weights: {outside[0]} is not among the years that are pooled. "
            "Correct it. The weights of a trend's years belong in [trend]."
        )


def _of_years(
    data: Observed, settings: PopulationSettings, years: Period
) -> tuple[pd.DataFrame, dict[str, Any], float]:
    """The rows to pool, their key figures, and their base year."""
    remedy = "Add them, or name the years to use in [population], like years = [2002, 2004]."
    if causes := [cause for year, cause in data.unmatched.items() if year in years.years]:
        remedy = f"Their deaths and population are of different territories. {causes[-1]} {remedy}"
    rows = years_in(data.place, data.frame, years, remedy)
    figures: dict[str, Any] = {"years": str(Period(rows["year"].min(), rows["last_year"].max()))}
    tables = rows[["year", "last_year"]].drop_duplicates()
    if own := {year: w for year, w in sorted(settings.year_weights.items()) if year in years.years}:
        figures["year_weights"] = own
        if len(tables) == 1 and len({own.get(year, 1) for year in years.years}) > 1:
            raise InputError(
                f"{data.place}: has one table for {years}, whose years cannot be weighted apart. "
                "Give figures by single year, or remove 'year_weights'."
            )
    weights = _row_weights(tables, own)
    if not weights.any():
        raise InputError(f"[population] year_weights: every year of {years} weighs 0. Raise one.")
    used = tables[weights > 0]
    if crossed := [y for y in data.breaks if used["year"].min() < y <= used["last_year"].max()]:
        figures["breaks"] = crossed
    return rows, figures, float(np.average(tables.mean(axis=1), weights=weights))


def slice_of(settings: PopulationSettings, inputs: Inputs, partition: Partition) -> Result:
    """The figures of the years to pool, as they were read, with the basis of their pooled rates."""
    data = observed(settings, inputs, partition.sex)
    rows, base_year = data.frame, data.read.basis.base_year
    figures: dict[str, Any] = {}
    if "year" in rows:
        _check_weights(data, settings, inputs.listed_periods)
        rows, figures, base_year = _of_years(
            data, settings, wanted_years(settings, partition.period)
        )
    elif settings.file and len(inputs.listed_periods) != 1:
        raise InputError(
            f"{data.place}: has no column 'year', so it can serve a study with one period only. "
            "Add the column, or name the file with 'table' to use its rates for every period."
        )
    elif settings.years:
        if base_year not in (None, Period(*settings.years).middle):
            raise InputError(
                f"{data.place}: is one table with the base year {base_year:g}, so 'years' has "
                "nothing to choose from. Remove it."
            )
        base_year = Period(*settings.years).middle
    if settings.infant_rule:
        figures["infant_rule"] = settings.infant_rule
    return Result(
        rows.drop(columns="sex"),
        {"basis": data.kind, **figures},
        {**data.notes, "formula": FORMULAS[data.kind]},
        data.read.origins,
        basis=data.read.basis.but(base_year=settings.base_year or base_year),
    )


def _by_age(rows: pd.DataFrame, weights: pd.Series, kind: str) -> pd.DataFrame:
    age, rated = rows["age"], rows["q"].notna()
    sums = rows[_COUNTS].mul(weights, axis=0).groupby(age).sum(min_count=1)
    if "rates" not in kind:
        return sums.assign(q=rates_of(sums["deaths"], sums["exposure"], kind))
    heads = (rows["population"] * weights).where(rated, 0)
    is_known = heads.notna().groupby(age).all() & (heads.groupby(age).sum() > 0)
    shares = heads.where(age.map(is_known), weights.where(rated, 0))
    mean = (rows["q"] * shares).groupby(age).sum() / shares.groupby(age).sum()
    rates = rows["q"].groupby(age)
    is_weighted = (rates.count() > 1) & (is_known | (weights.nunique() > 1))
    return sums.assign(q=mean.where(is_weighted, rates.mean()))


def pooled(data: Result, sex: Sex) -> Result:
    """One row for each single age, from what ``slice_of`` gives."""
    rows, figures = data.frame, dict(data.figures)
    weights = figures.get("year_weights", {})
    rows = rows[_row_weights(rows, weights) > 0]
    if "last_age" in rows:
        rows = single_ages(rows, figures["basis"])
    frame = _by_age(rows, _row_weights(rows, weights), figures["basis"]).reset_index()
    frame = frame[list(COLUMNS)]
    if "band" in rows:
        frame["band"] = frame["age"].map(rows.groupby("age")["band"].min())
    if "year" in rows:
        rated = rows[rows["q"].notna()]
        years = rated.groupby("age")["year"].nunique()
        if lacking := years.index[years < rated["year"].nunique()].tolist():
            figures[INCOMPLETE] = lacking
    if "infant_rule" in figures:
        frame = with_infant_rule(frame, sex)
    return replace(data, frame=frame, figures=figures, record=None)
