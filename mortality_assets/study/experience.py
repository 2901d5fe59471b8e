"""``[experience]``."""

from datetime import date
from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from mortality_assets.message import say
from mortality_assets.model.basis import AgeBasis, AgeChange, age_rule
from mortality_assets.model.partition import FIRST_YEAR, LAST_YEAR, MAX_AGE
from mortality_assets.study.base import OneOrMore, Year
from mortality_assets.study.keys import Label, rising
from mortality_assets.study.reading import Files, Reading

#: The exposure of each estimator for records.
EXPOSURES = {
    "duration": say("l = d + the time at age x of those who did not die at x"),
    "central": say("E = all time at age x"),
    "initial": say("l = all time at age x + the rest of the year of age after each death"),
    "birth-year": say(
        "l = lives who reached age x, of cohorts whose year of age x lies in the period"
    ),
    "death-year": say("l = lives who reached age x, the two edge cohorts counted half"),
    "death-rate": say("E = Σ over years of the mean of opening and closing stock"),
}


def _in_range(day: date) -> date:
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise ValueError(f"give a date between {FIRST_YEAR} and {LAST_YEAR}")
    return day


Names = Annotated[OneOrMore[Label], Field(max_length=100)]
Day = Annotated[date, AfterValidator(_in_range)]
PolicyYear = Annotated[int, Field(ge=1, le=MAX_AGE + 1)]
Bounds = Annotated[OneOrMore[Annotated[float, Field(gt=0, le=1e13)]], Field(max_length=50)]
Shares = Annotated[dict[Year, Annotated[float, Field(ge=0.05, le=1)]], Field(max_length=200)]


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
    decrement: Label = "death"
    #: The exit reasons that make it up. Left out: those that mean the decrement's name.
    exit_reasons: Names | None = None
    #: Further exit reasons that only end the observation.
    other_exits: Annotated[OneOrMore[str], Field(max_length=1000)] | None = None
    #: How age is counted: in records by us, in aggregates by whoever summed them.
    age_basis: AgeBasis | None = None
    #: The day on which the age rises. Left out, the birthday for exact ages, else the anniversary.
    age_changes_on: AgeChange | None = None
    #: Whether the day of an exit other than death is still at risk.
    exit_day: Literal["covered", "uncovered"] = "covered"
    #: Where an anniversary on 29 February falls in common years.
    leap_day: Literal["03-01", "02-28"] = "03-01"
    #: The first day for which the data hold every exit. Left out, it is found from the data.
    complete_from: Day | None = None
    #: The last such day. Left out, it is found from the data.
    complete_until: Day | None = None
    #: An exit whose ``report_date`` is later is not known yet.
    reported_by: Day | None = None
    #: The share of the records that may be excluded before the run stops.
    max_excluded: float = Field(0.05, ge=0, le=1)
    #: Whether lives of different sex or birth date may share a policy number.
    joint_lives: bool = False
    #: When a policy leaves that has no claim and is missing from the next snapshot.
    missing_policies_leave: Literal["midway", "first", "second"] = "midway"
    #: With a column ``life_id``: count a life ``once``, or ``inflate`` the variance.
    several_policies: Literal["each", "once", "inflate"] = "each"
    #: The share of each year's deaths that is reported, or how to estimate it.
    late_reports: Literal["chain-ladder"] | Shares | None = None
    #: The columns of the records to keep as groups.
    by: Annotated[OneOrMore[Label], Field(max_length=10)] | None = None
    #: The lower bounds of the group ``amount_band``, from the second band on.
    amount_bands: Annotated[Bounds, AfterValidator(rising)] | None = None

    @model_validator(mode="after")
    def _window_is_open(self) -> Self:
        if self.complete_from and self.complete_until and self.complete_from > self.complete_until:
            raise ValueError("'complete_from' lies after 'complete_until'. Swap them")
        return self

    @model_validator(mode="after")
    def _age_keys_agree(self) -> Self:
        age_rule(self.age_basis, self.age_changes_on)
        return self

    @property
    def known_until(self) -> date | None:
        """``complete_until``, unless that day has not come: the data must then show their end."""
        until = self.complete_until
        return until if until and until <= date.today() else None

    @property
    def age_rule(self) -> tuple[AgeBasis, AgeChange]:
        """The age basis and the day on which age changes, with their defaults."""
        basis, change = age_rule(self.age_basis, self.age_changes_on)
        return basis or "exact", change or "birthday"


class ExperienceSettings(Files, RecordReading):
    reading_keys: ClassVar[frozenset[str]] = (
        Files.reading_keys | RecordReading.reading_keys | {"snapshots"}
    )

    #: The files of the policies in force on key dates. ``file`` then holds the claims.
    snapshots: OneOrMore[str] | None = None
    #: The estimator for records.
    method: Literal["duration", "central", "initial", "birth-year", "death-year", "death-rate"] = (
        "duration"
    )
    #: The kind of the exposure in aggregates. Left out: as the file says, else initial.
    exposure: Literal["initial", "central"] | None = None
    #: Whether rates count policies, or weigh them by their sums insured.
    weight: Literal["count", "amount"] = "count"
    #: The first policy year that counts. A policy starts in year 1.
    min_policy_year: PolicyYear = 1
    #: The last policy year that counts. The experience is then select.
    max_policy_year: PolicyYear | None = None
    #: Multiply each year's exposure and deaths: ``{ 2020 = 0 }``. Other years weigh 1.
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
        keys = {key: getattr(self, key) for key in RecordReading.model_fields}
        return RecordReading.model_validate(keys | {"complete_until": self.known_until})
