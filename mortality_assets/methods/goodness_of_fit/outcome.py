"""What every test returns."""

import math
from dataclasses import dataclass

from mortality_assets.errors import InputError
from mortality_assets.message import Message, say


@dataclass(frozen=True)
class Outcome:
    """The p-value is NaN where the data leave nothing to test."""

    test: str
    statistic: float
    p_value: float
    #: The test fails if the p-value lies below this.
    significance: float
    #: What was counted, in words.
    detail: str

    def __post_init__(self) -> None:
        check_significance(self.significance)

    @property
    def passed(self) -> bool:
        return not self.p_value < self.significance

    @property
    def verdict(self) -> str:
        if math.isnan(self.p_value):
            return "not testable"
        return "passed" if self.passed else "failed"

    @property
    def message(self) -> Message:
        if math.isnan(self.p_value):
            return say("Not testable: {detail}.", detail=self.detail)
        return say(
            "{detail}: p = {p:.3g} {relation} {level:g}.",
            detail=self.detail,
            p=self.p_value,
            relation="≥" if self.passed else "<",
            level=self.significance,
        )

    def __str__(self) -> str:
        return self.message


def check_significance(significance: float) -> None:
    if not 0 <= significance <= 0.5:
        raise InputError(
            f"The significance level is {significance:g}. Give the chance of a false alarm, "
            "from 0 to 0.5: 0.05 for a test at 95 %."
        )
