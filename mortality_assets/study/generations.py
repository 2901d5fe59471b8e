"""``[generations]`` and ``[age_shift]``."""

from typing import Literal

from pydantic import field_validator

from mortality_assets.study.base import AgeRange, Section, Year, YearRange
from mortality_assets.study.interest import InterestSetting
from mortality_assets.study.named_table import NamedTable

MAX_COHORTS = 400


class GenerationsSettings(Section):
    #: Left out, from 100 years before the base year to 20 years after it.
    birth_years: YearRange | None = None
    #: What the years before the base year take: the trend run backwards, or the population's rates.
    past: Literal["trend", "observed"] = "trend"

    @field_validator("birth_years")
    @classmethod
    def _not_too_many(cls, years: tuple[int, int] | None) -> tuple[int, int] | None:
        if years and years[1] - years[0] >= MAX_COHORTS:
            raise ValueError(f"a table holds at most {MAX_COHORTS} birth years. Narrow the range")
        return years


class AgeShiftSettings(Section):
    #: The birth year whose table stands in for all.
    base_cohort: Year
    #: The interest of the annuities that the shifts are to match: a rate, or spot rates.
    interest: InterestSetting = 0.0225
    #: The ages at which the annuities are matched.
    ages: AgeRange = (60, 90)
    #: The order of the table that is matched.
    order: Literal[1, 2] = 1
    #: Other shifts (birth_year, shift) to show beside these. Nothing is fitted to them.
    published: NamedTable | None = None
