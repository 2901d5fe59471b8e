"""Coale and Kisker's tail: the growth of the force falls evenly, so that it reaches a set value."""

from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from mortality_assets.errors import InputError, MethodError
from mortality_assets.message import say
from mortality_assets.methods.graduation.working import signed
from mortality_assets.model.arrays import Floats
from mortality_assets.model.partition import Sex
from mortality_assets.study.base import Age, Section
from mortality_assets.study.tail import Coefficient, Curve, Force, Parameters, SupportedTail

#: The forces at age 110 that Coale and Kisker set.
_END_FORCES = {"male": 1.0, "female": 0.8}


class CoaleKiskerParameters(Section):
    m: Force
    k: Coefficient
    s: Coefficient


class CoaleKisker(SupportedTail):
    formula = say(
        "q = 1 − exp(−m·exp(k·n + s·n(n − 1)/2)) in the n-th year of the tail: m is the curve's "
        "last force, k its yearly growth on the support, and s leads to end_force at end_age"
    )
    typeset = "q_(a+n) = 1 - exp(-m_a e^(k n + s n (n - 1) slash 2))"
    fit_keys = ("support", "end_force")

    method: Literal["coale-kisker"]
    #: The first age of the tail.
    from_age: Age = 85
    parameters: CoaleKiskerParameters | None = None
    #: The age at which the force of mortality is ``end_force``.
    end_age: Age = 110
    #: Left out: 1 for men and 0.8 for women.
    end_force: Force | None = None

    @model_validator(mode="after")
    def _ends_after_its_start(self) -> Self:
        if self.end_age <= self.from_age:
            raise ValueError("'end_age' must lie above 'from_age'. Raise it")
        return self

    def usual_support(self, curve: pd.Series, last_age: int) -> tuple[int, int]:
        """The eight ages around the start, 81–88, as far as the curve reaches."""
        last = min(self.from_age + 3, int(curve.index[-1]))
        return last - 7, last

    def _end_force(self, sex: Sex) -> float:
        if force := self.end_force or _END_FORCES.get(sex):
            return force
        raise InputError(
            "The method 'coale-kisker' has its own end_force for men and for women only. "
            "Give one, such as end_force = 0.9."
        )

    def fit(self, curve: Curve) -> Parameters:
        ends = curve.on_support().iloc[[0, -1]]
        q = np.array([*ends, curve.q[curve.join()]])
        if not np.all((q > 0) & (q < 1)):
            raise MethodError(
                f"The rates at the ages {ends.index[0]}, {ends.index[1]} and {curve.join()} must "
                "lie between 0 and 1. Graduate them first, or move the support or from_age."
            )
        first, last, m = -np.log1p(-q)
        k, n = np.log(last / first) / np.ptp(ends.index), self.end_age - curve.join()
        s = (np.log(self._end_force(curve.sex) / m) - k * n) / (n * (n - 1) / 2)
        return {"m": m, "k": k, "s": s}

    def _years(self, ages: Floats, parameters: Parameters) -> Floats:
        """n. Beyond the end age the force is held once it has stopped growing."""
        k, s = parameters["k"], parameters["s"]
        peak = np.floor(1 - k / s) if s < 0 else np.inf
        return np.minimum(ages - self.from_age + 1, max(peak, self.end_age - self.from_age + 1))

    def rates(self, ages: Floats, parameters: Parameters) -> Floats:
        n, (m, k, s) = self._years(ages, parameters), (parameters[key] for key in "mks")
        return -np.expm1(-m * np.exp(k * n + s * n * (n - 1) / 2))

    def working(self, age: int, parameters: Parameters) -> str:
        n = int(self._years(np.array(age), parameters))
        return say(
            "1 − exp(−{m:.10g} × exp({k:.10g} × {n} {s} × {pairs}))",
            m=parameters["m"],
            k=parameters["k"],
            n=n,
            s=signed(parameters["s"]),
            pairs=n * (n - 1) // 2,
        )

    def conditions(self, sex: Sex) -> list[str]:
        return [
            say("The fit keeps the curve's last value."),
            say("The force is {m:g} at age {age}.", m=self._end_force(sex), age=self.end_age),
        ]
