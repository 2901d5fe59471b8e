"""A straight line through ln q at each age."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from mortality_assets.message import Message, say
from mortality_assets.methods.trend.fit import TrendFit
from mortality_assets.methods.trend.history import History
from mortality_assets.methods.trend.lines import log_linear
from mortality_assets.methods.trend.weights import last_shares
from mortality_assets.study.trend_method import FittedTrend


class LogLinearTrend(FittedTrend):
    formula: ClassVar[str] = "ln q(x, t) = B(x) − F(x)·t"
    typeset: ClassVar[str] = "ln q(x, t) = B(x) - F(x) dot t"
    plain_forms: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "log-linear": {},
        "log-linear, anchored": {"anchored": True},
    }

    method: Literal["log-linear"]
    #: Whether the line passes through the last year's rate.
    anchored: bool = False
    #: Least squares on ln q, or the Poisson likelihood of the deaths.
    fit: Literal["least-squares", "poisson"] = "least-squares"

    @model_validator(mode="after")
    def _poisson_is_free(self) -> Self:
        if self.anchored and self.fit == "poisson":
            raise ValueError("a Poisson fit cannot be anchored. Remove 'anchored' or 'fit'")
        return self

    def fit_to(self, history: History) -> TrendFit:
        return log_linear(history, anchored=self.anchored, fit=self.fit)

    def working(self, fit: TrendFit, age: int, year: int) -> list[Message]:
        history, factor = fit.history.between_ages(age, age), float(fit.trend.factor(age))
        if self.fit == "poisson":
            deaths = np.nansum(history.deaths)
            return [
                say(
                    "The Poisson likelihood of the {deaths:,.0f} deaths peaks at F = {factor:.8f}.",
                    deaths=deaths,
                    factor=factor,
                )
            ]
        usable = ~np.isnan(history.log_q[0])
        t, w = history.years[usable], history.weights[usable]
        pivot = np.average(t, weights=last_shares(w) if self.anchored else w)
        squares = w @ (t - pivot) ** 2
        level = say("ln q({year:g})", year=pivot) if self.anchored else say("mean ln q")
        return [
            say(
                "F = Σw(t − {pivot:g})({level} − ln q(t)) / Σw(t − {pivot:g})² = "
                "{top:.6f} / {squares:.6g} = {factor:.8f}",
                pivot=pivot,
                level=level,
                top=factor * squares,
                squares=squares,
                factor=factor,
            )
        ]
