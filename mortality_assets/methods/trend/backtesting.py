"""Fit up to an earlier year, project, and compare with what happened."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_assets.errors import MethodError
from mortality_assets.methods.trend.fit import JumpOff, Projection, TrendFit
from mortality_assets.methods.trend.history import History
from mortality_assets.methods.trend.windows import Model
from mortality_assets.model.arrays import Floats
from mortality_assets.model.display import Displayed


@dataclass(frozen=True, eq=False)
class Backtest(Displayed):
    """A projection beside the years that were held back. Their weights count in each measure."""

    fit: TrendFit
    projection: Projection
    observed: History
    fit_until: float = np.nan

    @property
    def errors(self) -> Floats:
        """ln(projected / observed), by age and year. NaN where nothing was observed."""
        return np.log(np.maximum(self.projection.q, 1e-300)) - self.observed.log_q

    @property
    def error(self) -> float:
        """The mean of |ln(projected / observed)|: 0.05 is a typical miss of about 5 %."""
        return self._mean(np.abs(self.errors))

    @property
    def bias(self) -> float:
        """The mean of ln(projected / observed). Above 0, too little improvement was projected."""
        return self._mean(self.errors)

    @property
    def coverage(self) -> float | None:
        """The share of the observed rates inside the prediction band, if the model has one."""
        low, high, q = self.projection.low, self.projection.high, self.observed.q
        if low is None or high is None:
            return None
        return self._mean(((low <= q) & (q <= high)).astype(float))

    def by_horizon(self) -> pd.DataFrame:
        """For each year ahead: its ``weight``, and the mean ``error``, ``bias`` and ``inside``."""
        seen, low, high = ~np.isnan(self.errors), self.projection.low, self.projection.high
        cells = {"error": np.abs(self.errors), "bias": self.errors}
        if low is not None and high is not None:
            cells["inside"] = (low <= self.observed.q) & (self.observed.q <= high)
        count = seen.sum(axis=0)
        means = {
            n: np.where(seen, v, 0).sum(axis=0) / np.maximum(count, 1) for n, v in cells.items()
        }
        horizon, weight = self.observed.years - self.fit_until, count * self.observed.weights
        return pd.DataFrame({"horizon": horizon, "weight": weight, **means})[count > 0]

    def to_frame(self) -> pd.DataFrame:
        frame = self.projection.to_frame().rename(columns={"q": "q_projected"})
        return frame.assign(q_observed=self.observed.q.T.ravel(), error=self.errors.T.ravel())

    def _mean(self, values: Floats) -> float:
        weights = ~np.isnan(self.errors) * self.observed.weights
        return float(np.average(np.nan_to_num(values), weights=weights))


def backtest(
    history: History, model: Model, fit_until: float, *, jump_off: JumpOff, level: float = 0.95
) -> Backtest:
    """``model`` sees the years up to ``fit_until`` only. The later ones judge it."""
    if not history.years[0] <= fit_until < history.last_year:
        raise MethodError(
            f"A back-test needs years up to {fit_until} and after it, and the data have too few "
            f"years: {history.year_list}. Hold back another number of years."
        )
    fit = model(history.window(last=fit_until))
    ages = fit.history.ages
    observed = history.window(first=history.years[history.years > fit_until][0]).between_ages(
        ages[0], ages[-1]
    )
    if np.isnan(observed.log_q).all():
        raise MethodError(f"There are no rates after {fit_until} to compare with. Fit fewer years.")
    projection = fit.project(observed.years, jump_off=jump_off, level=level, cap=True, noise=True)
    return Backtest(fit, projection, observed, fit_until)


def by_horizon(tests: Iterable[Backtest]) -> pd.DataFrame:
    """Back-tests from several origins together: the ``error``, the ``bias`` and, with a band, the
    share ``inside`` it, for each number of years ahead.
    """
    rows = pd.concat(test.by_horizon() for test in tests).set_index("horizon")
    weight = rows.pop("weight")
    sums = rows.mul(weight, axis=0).groupby("horizon").sum()
    return sums.div(weight.groupby("horizon").sum(), axis=0).reset_index()
