"""The model of Li and Lee: a population that never drifts away from a pooled one."""

from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np

from mortality_assets.errors import InputError
from mortality_assets.message import Message, say
from mortality_assets.methods.trend.bilinear import fit_bilinear
from mortality_assets.methods.trend.cells import Cells
from mortality_assets.methods.trend.dynamics import Process, autoregression, random_walk
from mortality_assets.methods.trend.fit import TrendFit
from mortality_assets.methods.trend.history import History
from mortality_assets.methods.trend.period_cohort import period_cohort_fit
from mortality_assets.methods.trend.terms import Term
from mortality_assets.study.population import PopulationSettings
from mortality_assets.study.trends._period_cohort import PeriodCohortModel
from mortality_assets.text import spans

_REMEDY = "Fit more years, or keep to ages with more deaths."


class LiLee(PeriodCohortModel):
    formula: ClassVar[str] = say(
        "ln m = A(x) + B(x)·K(t) of the pooled population, + a(x) + b(x)·k(t) of this one; "
        "K is a random walk with drift, and k a stationary AR(1)"
    )
    typeset: ClassVar[str] = "ln m(x, t) = A_x + B_x K_t + a_x + b_x k_t"

    method: Literal["li-lee"]
    #: A larger population, with the keys of ``[population]``. Left out, both sexes together.
    pooled: PopulationSettings | None = None

    def pooled_with(self) -> PopulationSettings | Literal["sexes"]:
        return self.pooled or "sexes"

    def fit_cells(self, cells: Cells) -> TrendFit:
        history, level = cells.history, [Term("a", "age")]
        pooled = _same_cells(history).clipped(self.clip_cohorts)
        common, common_count = fit_bilinear(Cells(pooled), level, _REMEDY)
        offset = common["a"][:, None] + np.outer(common["b"], common["k"])
        own, count = fit_bilinear(Cells(history, offset=offset), level, _REMEDY)
        values = own | {name.upper(): vector for name, vector in common.items()}

        walk = random_walk(history.years, common["k"], history.weights)
        back = autoregression(history.years, own["k"], history.weights)
        both = Process(
            np.r_[walk.start, back.start],
            np.r_[walk.drift, back.drift],
            np.r_[walk.persistence, back.persistence],
            np.diag(np.r_[walk.covariance[0], back.covariance[0]]),
            walk.span,
        )
        terms = [
            Term("A", "age"),
            Term("K", "year", values["B"]),
            *level,
            Term("k", "year", values["b"]),
        ]
        shown = [Term("B", "age"), Term("b", "age")]
        fit = period_cohort_fit(
            cells, terms, values, count + common_count - history.ages.size, period=both, shown=shown
        )
        return replace(fit, figures={**fit.figures, "persistence": back.persistence[0]})

    def forecast_working(self, fit: TrendFit) -> list[Message]:
        returns = say(
            "k returns to its mean as an AR(1) with the coefficient {persistence:.4f}.",
            persistence=fit.figures["persistence"],
        )
        return [super().forecast_working(fit)[0], returns]


def _same_cells(history: History) -> History:
    """The pooled population at this one's ages and in its years, with their weights."""
    pooled = history.pooled
    if pooled is None:
        raise InputError(
            "Li-Lee needs a pooled population, and this one stands alone. Give data of both "
            "sexes, or name a larger population with pooled = { file = … }."
        )
    for what, own, others in (
        ("age", history.ages, pooled.ages),
        ("year", history.years, pooled.years),
    ):
        if lacking := set(own.tolist()) - set(others.tolist()):
            raise InputError(
                f"The pooled population lacks the {what}s {spans(lacking)}. Add them, or narrow "
                "the trend's 'ages' and 'years'."
            )
    pooled = pooled.between_ages(history.ages[0], history.ages[-1])
    pooled = pooled.without_years(np.setdiff1d(pooled.years, history.years))
    return replace(pooled, weights=history.weights)
