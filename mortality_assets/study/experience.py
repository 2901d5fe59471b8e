"""``[experience]``."""

from datetime import date
from itertools import pairwise
from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from mortality_assets.model.partition import FIRST_YEAR, LAST_YEAR, MAX_AGE
from mortality_assets.study.base import OneOrMore, Year
from mortality_assets.study.reading import Files, Reading

FORMULAS = {
    "duration": "q = d / l, l = d + the time at age x of those who did not die at x",
    "central": "q = 1 − exp(−d / E), E = all time at age x",
    "initial": "q = d / l, l = all time at age x + the rest of the year of age after each death",
    "birth-year": "q = d / l, l = lives who reached age x, of cohorts whose year of age x lies "
    "in the period",
    "death-year": "q = d / l, l = lives who reached age x, the two edge cohorts counted half",
    "death-rate": "q = 2m / (2 + m), m = d / Σ over years of the mean of opening and closing stock",
}


def _rising(bounds: tuple[float, ...]) -> tuple[float, ...]:
    if any(low >= high for low, high in pairwise(bounds)):
        raise ValueError("give the bounds in rising order, each once")
    return bounds


def _in_range(day: date) -> date:
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise ValueError(f"give a date between {FIRST_YEAR} and {LAST_YEAR}")
    return day


Name = Annotated[str, Field(min_length=1, max_length=200)]
Names = Annotated[OneOrMore[Name], Field(max_length=100)]
Day = Annotated[date, AfterValidator(_in_range)]
PolicyYear = Annotated[int, Field(ge=1, le=MAX_AGE + 1)]
Bounds = Annotated[OneOrMore[Annotated[float, Field(gt=0, le=1e13)]], Field(max_length=50)]


class RecordReading(Reading):
    """How records turn into time at risk. None of it depends on the period or the estimator."""

    reading_keys: ClassVar[frozenset[str]] = Reading.reading_keys | {
        "other_exits",
        "complete_from",
        "complete_until",
        "reported_by",
        "max_excluded",
        "joint_lives",
    }

    #: The cause that is studied.
    decrement: Name = "death"
    #: The exit reasons that make it up. Left out: those that mean the decrement's name.
    exit_reasons: Names | None = None
    #: Further exit reasons that only end the observation.
    other_exits: Annotated[OneOrMore[str], Field(max_length=1000)] | None = None
    #: Whether the day of an exit other than death is still at risk.
    exit_day: Literal["covered", "uncovered"] = "covered"
    #: Where an anniversary on 29 February falls in common years.
    leap_day: Literal["03-01", "02-28"] = "03-01"
    #: The first and last day for which the data hold every exit. Left out: found from the data.
    complete_from: Day | None = None
    complete_until: Day | None = None
    #: An exit whose ``report_date`` is later is not known yet.
    reported_by: Day | None = None
    #: The share of the records that may be excluded before the run stops.
    max_excluded: float = Field(0.05, ge=0, le=1)
    #: Whether lives of different sex or birth date may share a policy number.
    joint_lives: bool = False
    #: The columns of the records to keep as groups.
    by: Annotated[OneOrMore[Name], Field(max_length=10)] | None = None
    #: The lower bounds of the group ``amount_band``, from the second band on.
    amount_bands: Annotated[Bounds, AfterValidator(_rising)] | None = None

    @model_validator(mode="after")
    def _window_is_open(self) -> Self:
        if self.complete_from and self.complete_until and self.complete_from > self.complete_until:
            raise ValueError("'complete_from' lies after 'complete_until'. Swap them")
        return self


class ExperienceSettings(Files, RecordReading):
    reading_keys: ClassVar[frozenset[str]] = Files.reading_keys | RecordReading.reading_keys

    #: The estimator for records.
    method: Literal["duration", "central", "initial", "birth-year", "death-year", "death-rate"] = (
        "duration"
    )
    #: The kind of the exposure in aggregates. Left out: as the file says, else initial.
    exposure: Literal["initial", "central"] | None = None
    weight: Literal["count", "amount"] = "count"
    min_policy_year: PolicyYear = 1
    max_policy_year: PolicyYear | None = None
    #: A year that is left out weighs 1.
    year_weights: Annotated[
        dict[Year, Annotated[float, Field(ge=0, le=100)]], Field(max_length=200)
    ] = {}

    @model_validator(mode="after")
    def _filter_is_open(self) -> Self:
        if self.max_policy_year and self.max_policy_year < self.min_policy_year:
            raise ValueError("'min_policy_year' is above 'max_policy_year'. Swap them")
        return self

    def looks_back(self, first_year: int) -> bool:
        """Whether the estimator counts the lives who reached an age in the year before."""
        is_known = not self.complete_from or self.complete_from <= date(first_year - 1, 1, 1)
        return self.method == "death-year" and is_known and first_year > FIRST_YEAR

    def record_reading(self) -> RecordReading:
        return RecordReading(**{key: getattr(self, key) for key in RecordReading.model_fields})
