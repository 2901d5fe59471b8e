"""Actual against expected for cells that carry a table's rate ``q``: the asset and the command."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy

from mortality_assets.errors import MethodError
from mortality_assets.methods.actual_expected.ratios import (
    FIGURES,
    ActualExpected,
    actual_expected,
    actual_expected_by,
)
from mortality_assets.methods.actual_expected.several_factors import MOST_LEVELS, several_factors
from mortality_assets.methods.goodness_of_fit.battery import GoodnessOfFit, goodness_of_fit
from mortality_assets.stages.monitoring.expected import amounts_of
from mortality_assets.stages.monitoring.splits import (
    AGE_BAND,
    CROSSED,
    as_labels,
    columns_of,
    labels_of,
)
from mortality_assets.study.monitoring import ActualExpectedSettings

TOTAL = "total"
#: Selection is taken to have worn off by this policy year, where the drift is fitted.
_LAST_SELECT_YEAR = 10


def overall(cells: pd.DataFrame, level: float) -> ActualExpected:
    return actual_expected(
        cells["deaths"],
        cells["exposure"],
        cells["q"],
        amounts=amounts_of(cells),
        level=level,
        variance_factor=cells.get("variance_factor"),
    )


def figures_of(total: ActualExpected) -> dict[str, float]:
    figures = {name: getattr(total, name) for name in FIGURES}
    if total.by_amount:
        figures |= {f"{name}_amount": getattr(total.by_amount, name) for name in FIGURES}
    return figures


def ratios(
    cells: pd.DataFrame, labels: Sequence[pd.Series], settings: ActualExpectedSettings, fewest: int
) -> pd.DataFrame:
    """A row for each combination of the labels that occurs, in their order."""
    sizes = [len(own.cat.categories) for own in labels]
    rows = actual_expected_by(
        np.ravel_multi_index([own.cat.codes for own in labels], sizes),
        cells["deaths"],
        cells["exposure"],
        cells["q"],
        amounts=amounts_of(cells),
        level=settings.level,
        min_deaths=fewest,
        variance_factor=cells.get("variance_factor"),
        tolerance=settings.tolerance,
    )
    positions = zip(labels, np.unravel_index(rows["label"], sizes), strict=True)
    texts = list(zip(*(own.cat.categories[codes] for own, codes in positions), strict=True))
    rows["label"] = [CROSSED.join(parts) for parts in texts]
    if len(labels) > 1:
        rows["row_label"] = [CROSSED.join(parts[:-1]) for parts in texts]
        rows["column_label"] = [parts[-1] for parts in texts]
    return rows


def split(
    cells: pd.DataFrame, by: Sequence[str | Sequence[str]], settings: ActualExpectedSettings
) -> pd.DataFrame:
    """The total, which is never suppressed, then the age bands, then each split in ``by``."""
    parts = {
        TOTAL: [as_labels(pd.Series("all", cells.index))],
        AGE_BAND: [labels_of(cells, AGE_BAND, settings)],
    }
    for own in by:
        if own not in (TOTAL, AGE_BAND):
            names = columns_of(cells, own)
            parts[CROSSED.join(names)] = [labels_of(cells, name, settings) for name in names]
        elif own in cells:
            parts[f"{own} (column)"] = [as_labels(cells[own])]
    frames = {
        name: ratios(cells, labels, settings, 0 if name == TOTAL else settings.min_deaths)
        for name, labels in parts.items()
    }
    return pd.concat(frames, names=["by"]).reset_index("by").reset_index(drop=True)


def by_age(cells: pd.DataFrame) -> pd.DataFrame:
    sums = cells[["age", "exposure", "deaths"]].assign(expected=cells["exposure"] * cells["q"])
    return sums.groupby("age", as_index=False).sum()


def run_tests(cells: pd.DataFrame, level: float) -> GoodnessOfFit:
    """The deaths of each age, by count, against the table as it is."""
    rows = by_age(cells).query("exposure > 0")
    q = (rows["expected"] / rows["exposure"]).clip(upper=1)
    independent = rows[["deaths", "exposure"]] / np.mean(cells.get("variance_factor", 1.0))
    significance = min(round(1 - level, 12), 0.5)
    return goodness_of_fit(
        rows["age"], independent["deaths"], independent["exposure"], q, significance=significance
    )


def drift(
    cells: pd.DataFrame, groups: Sequence[str], settings: ActualExpectedSettings
) -> dict[str, float]:
    """The yearly change in ln A/E by count, with its interval; empty if the data cannot tell.

    It is fitted together with a factor for each age band, early policy year and group, so that a
    change in the mix of business is not taken for a trend.
    """
    if "year" not in cells or cells["year"].nunique() < 2 or not cells["deaths"].any():
        return {}
    columns = {AGE_BAND: labels_of(cells, AGE_BAND, settings)}
    if "policy_year" in cells:
        columns["policy_year"] = cells["policy_year"].clip(upper=_LAST_SELECT_YEAR)
    for name in groups:
        if cells[name].nunique() < MOST_LEVELS // (2 * len(groups)):
            columns[f"group {name}"] = cells[name]
    expected = cells["exposure"] * cells["q"]
    try:
        fit = several_factors(
            pd.DataFrame(columns),
            cells["deaths"],
            expected,
            variance=expected * cells.get("variance_factor", 1.0),
            year=cells["year"],
        )
    except MethodError:  # The check then says that the trend is not judged.
        return {}
    slope, error = fit.drift or (np.nan, np.nan)
    spread = scipy.special.ndtri((1 + settings.level) / 2) * error
    if not (np.isfinite(slope) and spread < 1):
        return {}
    return {"drift": slope, "drift_low": slope - spread, "drift_high": slope + spread}
