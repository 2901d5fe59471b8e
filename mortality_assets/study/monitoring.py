"""``[in_force]``, ``[actual_expected]`` and ``[select]``."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from mortality_assets.model.partition import MAX_AGE
from mortality_assets.study.base import AgeRange, Level, OneOrMore, Section
from mortality_assets.study.named_table import NamedTable

MAX_SELECT_YEARS = 50

SelectFactor = Annotated[float, Field(gt=0, le=10)]


class InForceSettings(NamedTable):
    """``table`` names the table that the company uses today."""


class ActualExpectedSettings(Section):
    """How the experience is compared with the table in force."""

    ages: AgeRange | None = None
    #: The width of the age bands, in years.
    age_band: int = Field(10, ge=1, le=MAX_AGE)
    #: The other columns to split by. Left out: year, policy year and every group column.
    by: Annotated[OneOrMore[str], Field(max_length=20)] | None = None
    level: Level = 0.95
    #: A cell with fewer deaths shows no ratio.
    min_deaths: int = Field(100, ge=0, le=1_000_000)


class SelectSettings(Section):
    """Either the length of the select period, to estimate its factors, or the factors."""

    years: int | None = Field(None, ge=1, le=MAX_SELECT_YEARS)
    factors: Annotated[OneOrMore[SelectFactor], Field(max_length=MAX_SELECT_YEARS)] | None = None
    #: The ages whose experience is used for the estimate.
    ages: AgeRange | None = None
    level: Level = 0.95

    @model_validator(mode="after")
    def _estimated_or_given(self) -> Self:
        if (self.years is None) == (self.factors is None):
            raise ValueError(
                "give either 'years', to estimate the factors from the experience, "
                "or 'factors', one for each policy year"
            )
        if self.factors and self.ages:
            raise ValueError("'ages' has no effect on given factors. Remove it")
        return self
