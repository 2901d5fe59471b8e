"""The ratio of actual to expected deaths, with its interval."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.actual_expected.cells import experience, per_cell
from mortality_assets.model.arrays import Floats, Ints

FIGURES = ("actual", "expected", "variance", "ratio", "low", "high")


class Amounts(NamedTuple):
    """For each cell Σa of the deaths, and Σl·a and Σl·a² of the lives, a being the amount.

    Without the squares the variance is unknown, and there is no interval.
    """

    deaths: ArrayLike
    exposure: ArrayLike
    exposure_squared: ArrayLike | None = None


@dataclass(frozen=True)
class ActualExpected:
    """``variance`` is that of the actual deaths if the table is right."""

    actual: float
    expected: float
    variance: float
    ratio: float
    low: float
    high: float
    by_amount: "ActualExpected | None" = None

    def to_frame(self) -> pd.DataFrame:
        bases = {"count": self, "amount": self.by_amount}
        return pd.DataFrame(
            {"basis": basis, **{name: getattr(figures, name) for name in FIGURES}}
            for basis, figures in bases.items()
            if figures is not None
        )


def actual_expected(
    deaths: ArrayLike,
    exposure: ArrayLike,
    q: ArrayLike,
    *,
    amounts: Amounts | None = None,
    level: float = 0.95,
) -> ActualExpected:
    """Σd / Σl·q over all cells, from their deaths, initial exposure and the table's rates."""
    d, lives, rates = experience(deaths, exposure, q)
    if not (lives * rates).any():
        raise MethodError(
            "The table expects no deaths: there is no exposure, or its rates are 0. "
            "Check the ages, the period and the table."
        )
    total = _ratios(np.zeros(len(d), np.int64), 1, d, lives, rates, amounts, level)
    by_amount = None
    if amounts is not None:
        by_amount = ActualExpected(
            **{name: total[f"{name}_amount"].item() for name in FIGURES}, by_amount=None
        )
    return ActualExpected(**{n: total[n].item() for n in FIGURES}, by_amount=by_amount)


def actual_expected_by(
    labels: ArrayLike,
    deaths: ArrayLike,
    exposure: ArrayLike,
    q: ArrayLike,
    *,
    amounts: Amounts | None = None,
    level: float = 0.95,
    min_deaths: float = 100,
) -> pd.DataFrame:
    """One row for each label, in their order. A row with too few deaths shows no ratio."""
    d, lives, rates = experience(deaths, exposure, q)
    if np.shape(labels) != d.shape:
        raise InputError(f"Give {len(d)} labels, one for each cell.")
    codes, names = pd.factorize(pd.Series(labels), sort=True, use_na_sentinel=False)
    columns = _ratios(codes, len(names), d, lives, rates, amounts, level)
    frame = pd.DataFrame({"label": names, **columns})
    frame["suppressed"] = frame["actual"] < min_deaths
    hidden = [name for name in columns if name.startswith(("ratio", "low", "high"))]
    frame.loc[frame["suppressed"], hidden] = np.nan
    return frame


def _ratios(
    codes: Ints,
    count: int,
    deaths: Floats,
    lives: Floats,
    q: Floats,
    amounts: Amounts | None,
    level: float,
) -> dict[str, Floats]:
    if not 0 < level < 1:
        raise InputError(f"The level {level:g} must lie between 0 and 1, such as 0.95.")

    def total(values: Floats) -> Floats:
        return np.bincount(codes, values, count).astype(np.float64)

    actual, expected, variance = total(deaths), total(lives * q), total(lives * q * (1 - q))
    columns = {"exposure": total(lives)} | _figures(actual, expected, variance, 1.0, level)
    if amounts is None:
        return columns

    paid = total(per_cell(amounts.deaths, "amounts.deaths", len(q)))
    due = total(per_cell(amounts.exposure, "amounts.exposure", len(q)) * q)
    spread = claim = np.full(count, np.nan)
    if amounts.exposure_squared is not None:
        squares = per_cell(amounts.exposure_squared, "amounts.exposure_squared", len(q))
        spread = total(squares * q * (1 - q))
        # Claims of this one size would vary as much, relative to what is expected, as these do.
        claim = _divide(total(squares * q), due)
    by_amount = _figures(paid, due, spread, claim, level)
    return columns | {f"{name}_amount": values for name, values in by_amount.items()}


def _figures(
    actual: Floats, expected: Floats, variance: Floats, claim: Floats | float, level: float
) -> dict[str, Floats]:
    """The interval is the exact Poisson one (Garwood) for ``actual / claim`` claims."""
    claims, tail = actual / claim, (1 - level) / 2
    fewest = np.where(claims == 0, 0.0, scipy.special.gammaincinv(claims, tail))
    most = scipy.special.gammaincinv(claims + 1, 1 - tail)
    return {
        "actual": actual,
        "expected": expected,
        "variance": variance,
        "ratio": _divide(actual, expected),
        "low": _divide(fewest * claim, expected),
        "high": _divide(most * claim, expected),
    }


def _divide(above: Floats, below: Floats) -> Floats:
    return above / np.where(below > 0, below, np.nan)
