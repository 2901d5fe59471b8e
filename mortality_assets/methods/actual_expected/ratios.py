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

#: The NAIC Valuation Manual's constants for Bühlmann's credibility (VM-20, section 9.C.5).
_VM20_B, _VM20_C, _VM20_A = 1.09, 1.204, 0.019604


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
    variance_factor: ArrayLike | None = None,
) -> ActualExpected:
    """Σd / Σl·q over all cells, from their deaths, initial exposure and the table's rates.

    ``variance_factor`` says for each cell how much more its deaths vary than independent ones.
    """
    d, lives, rates = experience(deaths, exposure, q)
    if not (lives * rates).any():
        raise MethodError(
            "The table expects no deaths: there is no exposure, or its rates are 0. "
            "Check the ages, the period and the table."
        )
    codes = np.zeros(len(d), np.int64)
    total = _ratios(codes, 1, d, lives, rates, amounts, variance_factor, level, 0.05)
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
    variance_factor: ArrayLike | None = None,
    tolerance: float = 0.05,
) -> pd.DataFrame:
    """One row for each label, in their order. A row with too few deaths shows no ratio.

    ``credibility_limited`` is by limited fluctuation, for a relative error of ``tolerance``.
    ``credibility_buhlmann`` is by the formula that VM-20 gives for the 2015 VBT.
    """
    d, lives, rates = experience(deaths, exposure, q)
    if np.shape(labels) != d.shape:
        raise InputError(f"Give {len(d)} labels, one for each cell.")
    codes, names = pd.factorize(pd.Series(labels), sort=True, use_na_sentinel=False)
    columns = _ratios(
        codes, len(names), d, lives, rates, amounts, variance_factor, level, tolerance
    )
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
    variance_factor: ArrayLike | None,
    level: float,
    tolerance: float,
) -> dict[str, Floats]:
    if not 0 < level < 1:
        raise InputError(f"The level {level:g} must lie between 0 and 1, such as 0.95.")
    wider = 1.0 if variance_factor is None else per_cell(variance_factor, "variance_factor", len(q))
    tail = (1 - level) / 2

    def total(values: Floats) -> Floats:
        return np.bincount(codes, values, count).astype(np.float64)

    def figures(died: Floats, exposed: Floats, squares: Floats) -> dict[str, Floats]:
        actual, expected = total(died), total(exposed * q)
        b, c = total(wider * squares * q), total(wider * squares * q * q)
        # Claims of this one size would vary as much, relative to what is expected, as these do.
        claim = _divide(b, expected)
        claims = actual / claim
        # The exact Poisson interval (Garwood) for that many claims.
        fewest = np.where(claims == 0, 0.0, scipy.special.gammaincinv(claims, tail))
        most = scipy.special.gammaincinv(claims + 1, 1 - tail)
        limited = tolerance * np.sqrt(claims) / scipy.special.ndtri(1 - tail)
        k = _divide(np.maximum(_VM20_B * b - _VM20_C * c, 0), _VM20_A * expected)
        return {
            "actual": actual,
            "expected": expected,
            "variance": b - c,
            "ratio": _divide(actual, expected),
            "low": _divide(fewest * claim, expected),
            "high": _divide(most * claim, expected),
            "credibility_limited": np.minimum(limited, 1.0),
            "credibility_buhlmann": expected / (expected + k),
        }

    columns = {"exposure": total(lives)} | figures(deaths, lives, lives)
    if amounts is None:
        return columns
    squares = np.full(len(q), np.nan)
    if amounts.exposure_squared is not None:
        squares = per_cell(amounts.exposure_squared, "amounts.exposure_squared", len(q))
    by_amount = figures(
        per_cell(amounts.deaths, "amounts.deaths", len(q)),
        per_cell(amounts.exposure, "amounts.exposure", len(q)),
        squares,
    )
    return columns | {f"{name}_amount": values for name, values in by_amount.items()}


def _divide(above: Floats, below: Floats) -> Floats:
    return above / np.where(below > 0, below, np.nan)
