"""A population's figures for bands of ages, and the same by single age."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mortality_assets.methods.abridged import spread_counts, spread_probabilities
from mortality_assets.sources.figures import (
    AGE_KIND,
    LAST_AGE,
    MEASURE,
    ROW,
    SOURCE,
    VALUE,
    Figures,
)
from mortality_assets.sources.population.counts import rates_of
from mortality_assets.sources.tables.bands import runs, series_of

#: An open band is spread up to here. It shapes the band before it, and gives no rates itself.
_OLDEST = 110


def in_common_bands(figures: Figures) -> Figures:
    """Where deaths and the population have different bands, the finer ones are summed."""
    frame = figures.frame
    bands = frame[[MEASURE, "age", LAST_AGE]].fillna({LAST_AGE: np.inf}).drop_duplicates()
    is_alike = bands.groupby(["age", LAST_AGE]).size().eq(len(figures.measures)).all()
    if is_alike or figures.measures & {"q", "m"}:
        return figures
    first, last = bands["age"].to_numpy(), bands[LAST_AGE].to_numpy()
    edges = np.array([age for age in np.unique(first) if not ((first < age) & (age <= last)).any()])
    ends = frame[LAST_AGE].fillna(np.inf)
    frame = frame.assign(
        years=ends - frame["age"] + 1,
        age=edges[np.searchsorted(edges, frame["age"], "right") - 1],
        **{LAST_AGE: ends},
    )
    frame[LAST_AGE] = frame.groupby("age")[LAST_AGE].transform("max")
    rows = frame.dropna(subset=VALUE).groupby([*series_of(figures), "age", LAST_AGE], dropna=False)
    sums = rows.agg({VALUE: "sum", "years": "sum", ROW: "first", SOURCE: "first"}).reset_index()
    sums = sums[sums.pop("years") >= sums[LAST_AGE] - sums["age"] + 1]
    return replace(figures, frame=sums.assign(**{AGE_KIND: "band"}).replace(np.inf, np.nan))


def _spread_run(run: pd.DataFrame, edges: list[int], kind: str) -> pd.DataFrame:
    widths = np.diff(edges)
    ages = pd.DataFrame(
        {"age": np.arange(edges[0], edges[-1]), "band": np.repeat(edges[:-1], widths)}
    )

    def spread(name: str, exposure: pd.Series | None = None) -> np.ndarray | float:
        return spread_counts(edges, run[name], exposure) if run[name].notna().all() else np.nan

    ages["exposure"] = spread("exposure")
    ages["deaths"] = spread("deaths", ages["exposure"].fillna(1))
    is_exposure = run["population"].equals(run["exposure"])
    ages["population"] = ages["exposure"] if is_exposure else spread("population")
    if "rates" in kind:
        return ages.assign(q=spread_probabilities(edges, run["q"]))
    return ages.assign(q=rates_of(ages["deaths"], ages["exposure"], kind))


def _spread(bands: pd.DataFrame, kind: str) -> pd.DataFrame:
    is_open = bands["last_age"].isna()
    if (bands["last_age"] == bands["age"])[~is_open].all():
        return bands[~is_open].drop(columns="last_age").assign(band=bands["age"])
    closed = bands.assign(last_age=bands["last_age"].fillna((bands["age"] + 4).clip(lower=_OLDEST)))
    usable = (bands["q"] < 1) & ~is_open if "rates" in kind else bands["exposure"].notna()
    pieces = [_spread_run(run, edges, kind) for run, edges in runs(closed[usable])]
    if not pieces:
        return bands[:0].drop(columns="last_age")
    ages = pd.concat(pieces)
    return ages[~ages["band"].isin(bands["age"][is_open])]


def single_ages(frame: pd.DataFrame, kind: str) -> pd.DataFrame:
    """Each sex's and year's figures by single age, with the first age of its ``band``.

    ``kind`` is a key of ``FORMULAS``. Counts are spread, the exposure first; else the rates are.
    """
    keys = [name for name in ("sex", "year", "last_year") if name in frame]
    pieces = [
        _spread(bands, kind).assign(**{name: bands[name].iloc[0] for name in keys})
        for _, bands in frame.groupby(keys or (lambda _: 0))
    ]
    columns = [name for name in frame if name != "last_age"]
    return pd.concat(pieces, ignore_index=True).reindex(columns=[*columns, "band"])
