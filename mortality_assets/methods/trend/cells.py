"""The cells that a projection model is fitted to, and their likelihood."""

from collections.abc import Collection

import numpy as np
import scipy

from mortality_assets.errors import MethodError
from mortality_assets.methods.trend.dynamics import Scale, on_scale
from mortality_assets.methods.trend.history import History
from mortality_assets.methods.trend.weights import presence
from mortality_assets.model.arrays import Floats
from mortality_assets.text import spans

#: Against a penalty, a rate without counts weighs as much as so many deaths: it is known to 2 %.
DEATHS_OF_A_RATE = 2500.0


class Cells:
    """Deaths are Poisson for ln μ and binomial for logit q. Rates alone get least squares."""

    def __init__(self, history: History, scale: Scale = "mu", offset: Floats | None = None) -> None:
        history.require_whole_years("This model")
        history.require_years()
        self.history, self.scale, self.has_counts = history, scale, history.has_counts
        used = (history.q < 1) & ((history.exposure if self.has_counts else history.q) > 0)
        rows, columns = np.nonzero(used)
        if rows.size == 0:
            raise MethodError(f"There are no rates at ages {spans(history.ages)}. Choose others.")
        born = history.years[columns] - history.ages[rows]
        cohorts = np.arange(born.min(), born.max() + 1)
        self.labels = {"age": history.ages, "year": history.years, "birth_year": cohorts}
        self.places = {"age": rows, "year": columns, "birth_year": born - cohorts[0]}
        self.size, self.presence = rows.size, presence(history.weights)
        self.offset = 0.0 if offset is None else offset[used]
        self.weights = history.weights[columns]
        self.deaths, self.exposure = history.deaths[used], history.exposure[used]
        if not self.has_counts:
            self.rates = on_scale(history.q[used], scale)
            self.deaths, self.weights = np.ones(self.size), self.weights * DEATHS_OF_A_RATE
        elif scale == "logit":
            self.exposure = np.maximum(self.exposure + self.deaths / 2, self.deaths)
        self._least = self._loss(self.observed(0.0)[0]) if self.has_counts else 0.0

    def require_deaths(self, axes: Collection[str]) -> None:
        """A parameter whose cells hold no death would run to minus infinity."""
        for axis in sorted(axes):
            deaths = np.bincount(self.places[axis], self.deaths, self.labels[axis].size)
            if not deaths.all():
                raise MethodError(
                    f"The model has a parameter for each {axis.replace('_', ' ')}, but no deaths "
                    f"for {spans(self.labels[axis][deaths == 0])}. Keep to 'ages' and years with "
                    "more data, change 'clip_cohorts', or take a larger population."
                )

    def observed(self, extra_deaths: float = 0.5) -> tuple[Floats, Floats]:
        """The rates on the model's scale, and their weights."""
        if not self.has_counts:
            return self.rates, self.weights
        deaths = np.maximum(self.deaths, max(extra_deaths, 1e-300))
        if self.scale == "mu":
            return np.log(deaths / self.exposure), self.weights * deaths
        alive = np.maximum(self.exposure - self.deaths, max(extra_deaths, 1e-200))
        return np.log(deaths) - np.log(alive), self.weights * deaths * alive / (deaths + alive)

    def residuals(self, predictor: Floats) -> tuple[Floats, Floats]:
        """The slope of the log-likelihood in each cell's predictor, and its curvature."""
        if not self.has_counts:
            return self.weights * (self.rates - predictor), self.weights
        if self.scale == "mu":
            variance = expected = self.exposure * np.exp(np.minimum(predictor, 50))
        else:
            q = scipy.special.expit(predictor)
            expected, variance = self.exposure * q, self.exposure * q * (1 - q)
        return self.weights * (self.deaths - expected), self.weights * variance

    def deviance(self, predictor: Floats) -> float:
        if not self.has_counts:
            return float(self.weights @ (self.rates - predictor) ** 2)
        return float(2 * self.weights @ (self._loss(predictor) - self._least))

    def _loss(self, predictor: Floats) -> Floats:
        is_force = self.scale == "mu"
        total = np.exp(np.minimum(predictor, 50)) if is_force else np.logaddexp(0, predictor)
        return np.asarray(self.exposure * total - self.deaths * predictor)
