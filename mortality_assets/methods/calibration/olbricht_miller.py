"""The Olbricht-Miller method: a robust broken line through ln(q_raw / q_ref)."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError, MethodError, suggestion
from mortality_assets.methods.actual_expected.cells import experience, whole_per_cell
from mortality_assets.methods.calibration.factor import one_factor
from mortality_assets.model.arrays import Floats, Ints, frozen
from mortality_assets.model.display import Displayed
from mortality_assets.model.partition import MAX_AGE
from mortality_assets.text import spans

#: A level, a slope, and something left over to estimate σ from.
FEWEST_AGES = 3


@dataclass(frozen=True, eq=False)
class OlbrichtMillerFit(Displayed):
    """f_x = level + slope · max(0, x − knot), fitted to ``log_ratios`` at ``ages``."""

    ages: Ints
    log_ratios: Floats
    knot: int
    level: float
    slope: float
    sigma: float
    #: Actual against the deaths that the calibrated rates expect. The method does not make it 1.
    ratio: float
    beyond: Literal["constant", "linear"] = "constant"

    def line(self, ages: ArrayLike) -> Floats:
        """f_x at any ages."""
        x = np.asarray(ages, dtype=np.float64)
        held = np.minimum(x, self.ages[-1]) if self.beyond == "constant" else x
        return self.level + self.slope * np.maximum(held - self.knot, 0)

    def factors(self, ages: ArrayLike) -> Floats:
        """k_x = exp(f_x + σ²/2), which multiplies the reference."""
        return np.exp(self.line(ages) + self.sigma**2 / 2)

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "age": self.ages,
                "log_ratio": self.log_ratios,
                "line": self.line(self.ages),
                "factor": self.factors(self.ages),
            }
        )


def olbricht_miller(
    age: ArrayLike,
    deaths: ArrayLike,
    exposure: ArrayLike,
    reference: ArrayLike,
    *,
    knot: int | None = None,
    sigma: Literal["iqr", "mad"] = "iqr",
    without_deaths: Literal["smallest", "omit"] = "smallest",
    beyond: Literal["constant", "linear"] = "constant",
) -> OlbrichtMillerFit:
    """Fit the line by least absolute deviations, weighted by exposure. Cells are pooled by age.

    Without a ``knot``, the age with the least weighted squared error is taken.
    """
    _choose("sigma", sigma, ("iqr", "mad"))
    _choose("without_deaths", without_deaths, ("smallest", "omit"))
    _choose("beyond", beyond, ("constant", "linear"))
    d, lives, q = experience(deaths, exposure, reference)
    cell_ages = whole_per_cell(age, "age", len(d), MAX_AGE)
    one_factor(d, lives, q)
    actual, weights, expected = (
        np.bincount(cell_ages, values).astype(float) for values in (d, lives, lives * q)
    )
    ages = np.flatnonzero((weights > 0) & ((actual > 0) | (without_deaths == "smallest")))
    y = _log_ratios(ages, actual[ages], expected[ages])
    shares = weights[ages] / weights[ages].sum()

    if knot is None:
        knot = _best_knot(ages, y, shares)
    elif not 0 <= knot < ages[-1]:
        raise MethodError(
            f"The knot {knot} leaves no experience to fit a slope to: the last age is "
            f"{ages[-1]}. Give a knot from 0 to {ages[-1] - 1}, or leave it out to have it found."
        )
    design = _design(ages, knot)
    level, slope = _least_absolute(design, y, shares)
    spread = _spread(y - design @ (level, slope), sigma)
    fit = OlbrichtMillerFit(ages, frozen(y), knot, level, slope, spread, np.nan, beyond)
    calibrated = np.minimum(fit.factors(cell_ages) * q, 1)
    return replace(fit, ratio=float(d.sum() / (lives @ calibrated)))


def _choose(name: str, value: str, valid: tuple[str, ...]) -> None:
    if value not in valid:
        raise InputError(f"'{name}' cannot be {value!r}. {suggestion(str(value), valid)}")


def _log_ratios(ages: Ints, actual: Floats, expected: Floats) -> Floats:
    if (expected == 0).any():
        raise MethodError(
            f"The reference's rate is 0 at age {spans(ages[expected == 0])}, so no ratio to it "
            "exists. Restrict the ages, or use another reference table."
        )
    with_deaths = actual > 0
    if with_deaths.sum() < FEWEST_AGES:
        raise MethodError(
            f"Olbricht-Miller needs deaths at {FEWEST_AGES} ages at least, and there are some at "
            f"only {with_deaths.sum()}. Use one factor, or observe more years."
        )
    ratios = actual / expected
    return np.log(np.where(with_deaths, ratios, ratios[with_deaths].min()))


def _design(ages: Ints, knot: int) -> Floats:
    return np.column_stack([np.ones(len(ages)), np.maximum(ages - knot, 0)])


def _best_knot(ages: Ints, y: Floats, shares: Floats) -> int:
    """The youngest of the knots with the least squared error."""
    root = np.sqrt(shares)

    def error(knot: int) -> float:
        design = _design(ages, knot) * root[:, None]
        residuals = y * root - design @ np.linalg.lstsq(design, y * root)[0]
        return float(residuals @ residuals)

    errors = np.array([error(knot) for knot in range(ages[0], ages[-1])])
    return int(ages[0] + np.argmax(errors <= errors.min() + 1e-14))


def _least_absolute(design: Floats, y: Floats, shares: Floats) -> tuple[float, float]:
    """Minimise Σw(u + v) subject to design·β + u − v = y, with u, v ≥ 0."""
    count, weights = len(y), shares / shares.mean()
    solution = scipy.optimize.linprog(
        np.concatenate([[0, 0], weights, weights]),
        A_eq=np.hstack([design, np.eye(count), -np.eye(count)]),
        b_eq=y,
        bounds=[(None, None)] * 2 + [(0, None)] * (2 * count),
        method="highs-ds",
    )
    if not solution.success:
        raise MethodError(
            f"The Olbricht-Miller line cannot be fitted ({solution.message}). "
            "Restrict the ages to those with some exposure, or use another method."
        )
    return float(solution.x[0]), float(solution.x[1])


def _spread(residuals: Floats, estimate: str) -> float:
    if estimate == "mad":
        return float(np.median(np.abs(residuals - np.median(residuals))) / 0.6745)
    lower, upper = np.quantile(residuals, [0.25, 0.75])
    return float((upper - lower) / 1.35)
