"""What the two trends that are fitted to yearly changes by birth year share."""

from pydantic import Field

from mortality_assets.message import Message, say
from mortality_assets.methods.trend.fit import TrendFit
from mortality_assets.study.trend_method import FittedTrend


class TrendByBirthYear(FittedTrend):
    #: A birth year with fewer observed changes takes the mean of the others.
    min_changes: int = Field(default=5, ge=1, le=150)

    def working(self, fit: TrendFit, age: int, year: int) -> list[Message]:
        factor, by_age = float(fit.trend.factor(age, year)), fit.parameter_at("by_age", age)
        return [
            say(
                "The birth years {born} have a G of their own, and others take the mean.",
                born=fit.figures["birth_years"],
            ),
            say(
                "F + G({born}) = {by_age:.8f} + {effect:.8f} = {factor:.8f}",
                born=year + 1 - age,
                by_age=by_age,
                effect=factor - by_age,
                factor=factor,
            ),
        ]
