"""The model of Lee and Carter."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

from pydantic import model_validator

from mortality_assets.message import Message, say
from mortality_assets.methods.trend.fit import TrendFit
from mortality_assets.methods.trend.history import History
from mortality_assets.methods.trend.lee_carter_model import lee_carter
from mortality_assets.study.base import Level
from mortality_assets.study.trend_method import ClippedCohorts, FittedTrend


class LeeCarterTrend(FittedTrend):
    formula: ClassVar[str] = say(
        "ln q or ln μ = a(x) + b(x)·k(t), with Σb = 1, Σk = 0 and k a random walk with drift; "
        "F is the fall in ln q when k moves by its drift"
    )
    typeset: ClassVar[str] = "eta(x, t) = a_x + b_x k_t, quad sum b_x = 1, quad sum k_t = 0"
    plain_forms: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "lee-carter": {},
        "lee-carter, poisson": {"fit": "poisson"},
    }

    method: Literal["lee-carter"]
    #: The singular value decomposition, or the Poisson likelihood of the deaths.
    fit: Literal["svd", "poisson"] = "svd"
    #: Left out, q for the SVD and mu for the Poisson fit.
    scale: Literal["q", "mu"] | None = None
    #: The level of the prediction band.
    level: Level = 0.95
    #: So many birth years at either end get no weight in the fit.
    clip_cohorts: ClippedCohorts = 0

    @model_validator(mode="after")
    def _poisson_models_the_force(self) -> Self:
        if self.fit == "poisson" and self.scale == "q":
            raise ValueError("a Poisson fit is a model of ln μ. Remove 'scale'")
        return self

    def fit_to(self, history: History) -> TrendFit:
        return lee_carter(history.clipped(self.clip_cohorts), fit=self.fit, scale=self.scale)

    def working(self, fit: TrendFit, age: int, year: int) -> list[Message]:
        last, b, drift = fit.history.last_year, fit.parameter_at("b", age), fit.figures["drift"]
        parameters = say(
            "a = {a:.6f}, b = {b:.8f}; k({last}) = {k:.6f}, drift = {drift:.6f}, σ = {sigma:.6f}",
            a=fit.parameter_at("a", age),
            b=b,
            last=last,
            k=fit.parameter_at("k", last),
            drift=drift,
            sigma=fit.figures["sigma"],
        )
        if fit.figures["scale"] == "q":
            return [parameters, say("−b·drift = {fall:.8f}", fall=-b * drift)]
        factor = float(fit.trend.factor(age))
        return [
            parameters,
            say(
                "−b·drift = {fall:.8f} in ln μ, which is {factor:.8f} in ln q.",
                fall=-b * drift,
                factor=factor,
            ),
        ]
