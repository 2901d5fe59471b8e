"""A trend from a file, an improvement scale or another study, or one factor for all ages."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from mortality_assets.message import Message, say
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.study.base import AgeRange
from mortality_assets.study.trend_method import START, Estimate, TrendData, TrendMethod
from mortality_assets.study.trend_shaping import Factor, TrendTable


class GivenTrend(TrendMethod, TrendTable):
    formula: ClassVar[str] = say("F is given, or F = −ln(1 − f) for a given yearly improvement f")
    typeset: ClassVar[str] = "F = -ln(1 - f)"
    plain_forms: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    #: The base year is the study's table's, and says nothing of how the trend is read.
    reading_keys: ClassVar[frozenset[str]] = TrendTable.reading_keys - {"base_year"}

    method: Literal["given"]
    #: One factor for all ages, in place of a table.
    factor: Factor | None = None
    #: The ages at which the given trend is used. ``below`` and ``above`` say how it goes on.
    ages: AgeRange | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.table is not None and self.factor is not None:
            raise ValueError("give either 'table' or 'factor', and not both")
        return self

    def tables(self) -> dict[str, TrendTable]:
        return ({START: self} if self.factor is None else {}) | super().tables()

    def estimate(self, data: TrendData) -> Estimate:
        if self.factor is not None:
            trends = [Trend(self.factor)]
        else:
            frame = data.frames[START]
            trends = [Trend.from_frame(frame, c) for c in ("factor", "first_order") if c in frame]
        if self.ages:
            ages = np.arange(self.ages[0], self.ages[1] + 1)
            trends = [trend.on(ages, trend.years) for trend in trends]
        return Estimate(trends[0], trends[1] if trends[1:] else None)

    def account(self, estimate: Estimate, age: int, year: int) -> list[Message]:
        factor = float(estimate.trend.factor(age, year))
        given = say(
            "The given F = {factor:.8f} is a yearly improvement of {improvement:.8f}.",
            factor=factor,
            improvement=-math.expm1(-factor),
        )
        if self.factor is not None or age in estimate.trend.ages:
            return [given]
        return [given, say("The given trend lacks this age, so that of its nearest age holds.")]
