"""Exposure and deaths that come already counted."""

from collections.abc import Sequence

import pandas as pd

from mortality_assets.methods.exposure.estimators import Scope, summed

_MEASURES = ("exposure", "deaths", "exposure_amount", "deaths_amount", "exposure_amount_squared")


def measures(cells: pd.DataFrame) -> list[str]:
    return [name for name in _MEASURES if name in cells]


def pooled(cells: pd.DataFrame, is_central: bool, scope: Scope, by: Sequence[str]) -> pd.DataFrame:
    """The same columns as ``estimate`` gives for records.

    Central exposure is taken from initial exposure as l − d/2.
    """
    weight = scope.weight(cells)
    weighted = cells[list(by)].assign(**{name: cells[name] * weight for name in measures(cells)})
    for name in {"deaths", "deaths_amount"} & set(weighted):
        weighted[name] *= scope.late_factor(cells)
    sums = summed(weighted[weight > 0], by)
    for suffix in ("", "_amount"):
        if "exposure" + suffix in sums:
            shortfall = 0.0 if is_central else sums["deaths" + suffix] / 2
            sums["central_exposure" + suffix] = (sums["exposure" + suffix] - shortfall).clip(
                lower=0
            )
    return sums
