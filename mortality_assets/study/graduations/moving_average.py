"""Moving averages."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from mortality_assets.message import say
from mortality_assets.methods.graduation.moving_average import DEFAULT_WINDOW, moving_average
from mortality_assets.methods.graduation.observed import Observed
from mortality_assets.methods.graduation.result import Graduation
from mortality_assets.model.partition import MAX_AGE
from mortality_assets.study.graduation import GraduationMethod

AverageWeights = Annotated[
    tuple[Annotated[float, Field(ge=-100, le=100)], ...],
    Field(min_length=1, max_length=MAX_AGE + 1),
]


class MovingAverage(GraduationMethod):
    formula = say("q_x = Σ a_k q_raw(x + k) with Σ a_k = 1")
    typeset = "q_x = sum_k a_k hat(q)_(x+k), quad sum_k a_k = 1"

    method: Literal["moving-average"] = "moving-average"
    #: Equal, Spencer's for 15 ages, or an odd number of your own that sum to 1, youngest first.
    weights: Literal["plain", "spencer"] | AverageWeights = "plain"
    #: How many ages a plain average spans. Left out: 5.
    window: int | None = Field(default=None, ge=1, le=MAX_AGE + 1)

    @model_validator(mode="after")
    def _has_a_centre(self) -> Self:
        if self.window and self.weights != "plain":
            raise ValueError("only plain weights take a 'window'. Remove one of the two keys")
        count = (self.window or 1) if isinstance(self.weights, str) else len(self.weights)
        if count % 2 == 0:
            raise ValueError(f"an average over {count} ages has no centre. Use an odd number")
        return self

    def graduate(self, observed: Observed) -> Graduation:
        window = self.window or DEFAULT_WINDOW
        return moving_average(observed.ages, observed.q, self.weights, window=window)

    def summary(self, figures: dict[str, Any]) -> list[str]:
        if self.weights == "plain":
            return [say("This is the plain average of {n} ages.", n=self.window or DEFAULT_WINDOW)]
        if self.weights == "spencer":
            return [say("This is Spencer's average of 15 ages.")]
        return [say("This is an average of {n} ages with given weights.", n=len(self.weights))]

    def working(self, observed: Observed, fit: Graduation, age: int, q: float) -> list[str]:
        return [*self.summary({}), *super().working(observed, fit, age, q)]
