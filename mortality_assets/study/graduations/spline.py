"""Reinsch's smoothing spline."""

from typing import Any, Literal

from pydantic import Field

from mortality_assets.message import say
from mortality_assets.methods.graduation.observed import Observed
from mortality_assets.methods.graduation.result import Graduation
from mortality_assets.methods.graduation.spline import smoothing_spline
from mortality_assets.study.graduation import GraduationMethod


class Spline(GraduationMethod):
    formula = say(
        "q is the cubic spline with the least ∫q″² among those with Σ((q − q_raw)/v)² ≤ A, "
        "where v = √(q_raw/l)"
    )
    typeset = "integral q''(x)^2 dif x -> min, quad sum_x l_x (q_x - hat(q)_x)^2 / hat(q)_x <= A"

    method: Literal["spline"] = "spline"
    #: A. Left out: the number of ages with data.
    bound: float | None = Field(default=None, ge=0, le=1e15)

    def graduate(self, observed: Observed) -> Graduation:
        return smoothing_spline(observed.ages, observed.q, observed.exposure(), bound=self.bound)

    def summary(self, figures: dict[str, Any]) -> list[str]:
        return [say("This is Reinsch's cubic spline, with A = {bound:g}.", **figures["parameters"])]

    def working(self, observed: Observed, fit: Graduation, age: int, q: float) -> list[str]:
        bound = say("A = {bound:g} and Σ((q − q_raw)/v)² = {deviation:.6g}", **fit.parameters)
        return [bound, *super().working(observed, fit, age, q)]
