"""Whittaker-Henderson graduation in its classical form."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from mortality_assets.message import say
from mortality_assets.methods.graduation.observed import Observed
from mortality_assets.methods.graduation.result import Graduation
from mortality_assets.methods.graduation.whittaker import whittaker_henderson
from mortality_assets.model.partition import MAX_AGE
from mortality_assets.study.graduation import GraduationMethod, Order

AgeWeights = Annotated[
    tuple[Annotated[float, Field(ge=0, le=1e18)], ...], Field(min_length=1, max_length=MAX_AGE + 1)
]


class WhittakerHenderson(GraduationMethod):
    formula = say(
        "q minimises Σ w(q_raw − q)² + g Σ(Δ^m q)² with Σw = 1, so q = (W + g KᵀK)⁻¹ W q_raw"
    )
    typeset = "sum_x w_x (hat(q)_x - q_x)^2 + g sum_x (Delta^m q_x)^2 -> min, quad sum_x w_x = 1"

    method: Literal["whittaker-henderson"] = "whittaker-henderson"
    #: The order m of the differences, from 1 to 6.
    order: Order = 3
    #: The weight g of smoothness against fit.
    smoothing: float = Field(default=0.5, ge=0, le=1e15)
    #: The weights w. A list has one for each of ``ages``.
    weights: Literal["exposure", "equal"] | AgeWeights = "exposure"

    @model_validator(mode="after")
    def _one_weight_an_age(self) -> Self:
        if isinstance(self.weights, str):
            return self
        if self.ages is None:
            raise ValueError("given 'weights' need 'ages', to say which ages they belong to")
        count = self.ages[1] - self.ages[0] + 1
        if len(self.weights) != count:
            raise ValueError(
                f"'weights' has {len(self.weights)} values. Give one for each of the {count} ages"
            )
        return self

    @property
    def smoothness_order(self) -> int:
        return self.order

    def graduate(self, observed: Observed) -> Graduation:
        weights = None if self.weights == "equal" else self.weights
        if self.weights == "exposure":
            weights = observed.rates.get("weight", observed.exposure('set weights = "equal"'))
        return whittaker_henderson(
            observed.ages, observed.q, weights, order=self.order, smoothing=self.smoothing
        )

    def _settings(self) -> str:
        names = {"exposure": say("the exposure as weights"), "equal": say("equal weights")}
        weights = names.get(str(self.weights), say("given weights"))
        return say("m = {m}, g = {g:g} and {w}", m=self.order, g=self.smoothing, w=weights)

    def summary(self, figures: dict[str, Any]) -> list[str]:
        return [say("This is Whittaker and Henderson's method, with {how}.", how=self._settings())]

    def working(self, observed: Observed, fit: Graduation, age: int, q: float) -> list[str]:
        return [self._settings(), *super().working(observed, fit, age, q)]
