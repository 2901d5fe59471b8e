"""The trend within the generation table that a calibration starts from."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from mortality_assets.errors import InputError
from mortality_assets.message import Message, say
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.model.tables import GenerationTable
from mortality_assets.study.trend_method import Estimate, TrendData, TrendMethod


class ReferenceTrend(TrendMethod):
    formula: ClassVar[str] = say("F(x, u) = ln q_ref(x, born u − x) − ln q_ref(x, born u + 1 − x)")
    typeset: ClassVar[str] = 'F(x, u) = ln q^"ref" (x, u) - ln q^"ref" (x, u + 1)'
    reads: ClassVar[tuple[str, ...]] = ("reference_table",)
    plain_forms: ClassVar[Mapping[str, Mapping[str, Any]]] = {}

    method: Literal["reference"]

    def estimate(self, data: TrendData) -> Estimate:
        """Where the reference has both orders, each takes its own."""
        reference = data.frames["reference_table"]
        if "birth_year" not in reference:
            raise InputError(
                "The calibration's reference is no generation table, so it has no trend. "
                "Choose the method 'given', or fit a trend to a [population]."
            )

        def within(rates: str) -> Trend:
            return Trend.from_generations(GenerationTable.from_frame(reference, rates), "none")

        if "q_first_order" in reference:
            return Estimate(within("q_second_order"), within("q_first_order"))
        return Estimate(within("q"))

    def account(self, estimate: Estimate, age: int, year: int) -> list[Message]:
        factor = float(estimate.trend.factor(age, year))
        return [
            say(
                "The reference's rate for the next birth year is {ratio:.8f} times this one's: "
                "F = −ln({ratio:.8f}) = {factor:.8f}.",
                ratio=math.exp(-factor),
                factor=factor,
            )
        ]
