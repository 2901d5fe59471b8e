"""Rates from deaths with exposure or with counts of the population."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.methods.population import infant_rate
from mortality_assets.model.basis import Basis
from mortality_assets.model.partition import Sex
from mortality_assets.sources.figures import LAST_YEAR, MEASURE, YEAR_MARK, Figures

STOCKS = {"stock", "opening_stock"}
MEASURES = ("q", "m", "deaths", "exposure", "population", *sorted(STOCKS))


class OnlyOneCount(InputError):
    """The files give deaths or a population, and rates need both."""


def rates_of(deaths: pd.Series, exposure: pd.Series, kind: str) -> pd.Series:
    """q from deaths and central exposure. Without exposure there is no rate."""
    m = deaths / exposure.where(exposure > 0)
    return -np.expm1(-m) if kind == "central exposure" else (2 * m / (2 + m)).clip(upper=1)


def with_infant_rule(frame: pd.DataFrame, sex: Sex) -> pd.DataFrame:
    """With the HMD's q₀, from the central rate."""
    infants = frame[frame["age"] == 0]
    counted = infants["deaths"] / infants["exposure"].where(infants["exposure"] > 0)
    m = counted.fillna(-np.log1p(-infants["q"].where(infants["q"] < 1))).dropna()
    q = pd.Series(infant_rate(m, sex), m.index)
    return frame.assign(q=q.reindex(frame.index).fillna(frame["q"]))


def dated_stocks(figures: Figures) -> Figures:
    """File each count as the opening or the closing stock of its year.

    The HMD counts on 1 January: ``1959-`` closes 1958 in the old territory, and ``1959+`` opens
    1959 in the new one. For any other figure, the old territory is left out.
    """
    frame = figures.frame
    measure, mark = frame[MEASURE], frame[YEAR_MARK]
    counted = measure.isin(["population", *STOCKS])
    former = (measure == "opening_stock") & (mark == "-")
    measure = measure.mask(counted & (mark == "start"), "opening_stock")
    measure = measure.mask((counted & (mark == "end")) | former, "stock")
    shifted = {name: frame[name] - former for name in ("year", LAST_YEAR)}
    figures = replace(figures, frame=frame.assign(**{MEASURE: measure}, **shifted))
    return figures.only(former | (mark != "-"), "former territory", harmless=True)


def _mean_stock(place: str, wide: pd.DataFrame, basis: Basis) -> pd.Series:
    """Stocks go by completed age. Deaths by an age that changes at the new year are a cohort's."""
    if "year" not in wide:
        raise InputError(f"{place}: a stock needs a column 'year'. Add it, or give the exposure.")
    cells = pd.MultiIndex.from_frame(wide[["sex", "age", "year"]])
    is_annual = (wide["year"] == wide[LAST_YEAR]).to_numpy()
    start = basis.age_start if basis.age_changes_on == "new-year" else 0

    def count(name: str, years: int, ages: int) -> pd.Series:
        known = pd.Series(wide.get(name, np.nan), wide.index).set_axis(cells)[is_annual]
        wanted = pd.MultiIndex.from_arrays([wide["sex"], wide["age"] + ages, wide["year"] + years])
        return known.reindex(wanted).set_axis(wide.index).where(is_annual)

    younger, older = -(start == -0.5), int(start == 0.5)
    opening = count("opening_stock", 0, younger).fillna(count("stock", -1, younger))
    closing = count("stock", 0, older).fillna(count("opening_stock", 1, older))
    if younger and "deaths" in wide:  # Those born in the year start from the number of births.
        opening = opening.mask(wide["age"] == 0, closing + wide["deaths"])
    return (opening + closing) / 2


def with_rates(
    place: str, wide: pd.DataFrame, initial: bool, basis: Basis
) -> tuple[pd.DataFrame, str]:
    """The figures with ``q``, and what it follows from. In a band, q is for all its years."""
    has = set(wide.columns)
    kind = "initial exposure" if initial else "central exposure"
    if "exposure" not in has and has & STOCKS:
        wide, kind = wide.assign(exposure=_mean_stock(place, wide, basis)), "stock"
    wide = wide.reindex(columns=[*wide.columns, *(n for n in MEASURES if n not in wide)])
    weights = wide["population"].fillna(wide["exposure"])
    if kind == "initial exposure":
        wide["exposure"] -= wide["deaths"] / 2
    counted = wide["deaths"].notna() & wide["exposure"].notna()
    wide = wide.assign(population=weights, **wide[["deaths", "exposure"]].where(counted))
    of_counts, of_m = rates_of(wide["deaths"], wide["exposure"], kind), -np.expm1(-wide["m"])
    if "last_age" in wide:
        years = wide["last_age"] - wide["age"] + 1
        of_counts, of_m = (q.where(years == 1, 1 - (1 - q) ** years) for q in (of_counts, of_m))
    if "q" in has:  # Other files may give their years in another way.
        return wide.assign(q=wide["q"].fillna(of_counts).fillna(of_m)), "rates"
    if "deaths" in has and has & {"exposure", *STOCKS}:
        return wide.assign(q=of_counts), kind
    if "m" in has:
        return wide.assign(q=of_m), "central rates"
    if {"deaths", "population"} <= has:
        raise InputError(
            f"{place}: 'population' beside 'deaths' could be the year's mean or its closing stock. "
            'Say which: columns = { exposure = "population" } or { stock = "population" }.'
        )
    raise OnlyOneCount(
        f"{place}: holds only {'deaths' if 'deaths' in has else 'a population'}. Give rates (q), "
        "or deaths with exposure or with the population at both ends of each year; 'file' may "
        "list a file for each."
    )
