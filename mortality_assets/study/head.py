"""The keys of study.toml that hold for the whole study: name, sexes, periods and refresh."""

from collections.abc import Collection
from itertools import pairwise
from typing import Annotated, Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Discriminator, Field, PlainValidator, Tag, field_validator

from mortality_assets.model.partition import Period, Sex
from mortality_assets.study.base import OneOrMore, Section, Year

MAX_PERIODS = 300


class PeriodRule(Section):
    """Every window of ``length`` years that the data cover, starting every ``step`` years."""

    #: The number of years in a period.
    length: int = Field(ge=1, le=200)
    #: The first year of the first period. Left out, the first year of the data.
    first: Year | None = Field(None, alias="from")
    #: The years from the start of one period to the start of the next.
    step: int = Field(1, ge=1, le=200)

    def windows(self, years: Collection[int]) -> list[Period]:
        if not years:
            return []
        starts = range(self.first or min(years), max(years) - self.length + 2, self.step)
        windows = (Period(start, start + self.length - 1) for start in starts)
        return [window for window in windows if all(year in years for year in window.years)]


class RefreshSettings(Section):
    """When the daemon brings the study up to date."""

    #: When the schedule fires: minute, hour, day, month and weekday.
    cron: str = "0 6 1 3 *"
    #: The time zone of the schedule, such as Europe/Berlin.
    timezone: str = "UTC"
    #: How often the sensor looks for new deliveries; 0 switches it off.
    poll_seconds: int = Field(default=30, ge=0, le=86_400)

    @field_validator("cron")
    @classmethod
    def _is_a_schedule(cls, cron: str) -> str:
        from croniter import CroniterBadDateError, croniter

        fields = cron.split()
        is_random = any(field.lower().startswith("r") for field in fields)
        if len(fields) != 5 or is_random or not croniter.is_valid(cron):
            raise ValueError(
                f"{cron!r} is no cron schedule. Give minute, hour, day, month and weekday, "
                "such as '0 6 1 3 *' for 6:00 on 1 March"
            )
        try:
            croniter(cron).get_next()
        except CroniterBadDateError:
            raise ValueError(
                f"{cron!r} names a date that never comes. The third field is the day and the "
                "fourth the month, as in '0 6 28 2 *' for 6:00 on 28 February"
            ) from None
        return " ".join(fields)

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f"{name!r} is no time zone. Use a name like 'Europe/Berlin'") from None
        return name


def _periods_form(value: Any) -> str:
    return "a rule" if isinstance(value, dict | PeriodRule) else "a list"


_Period = Annotated[Period, PlainValidator(lambda value: Period.parse(str(value)))]


class Head(Section):
    #: The title of the study. Left out, the name of its folder.
    name: str | None = Field(None, max_length=500)
    #: The sexes to derive tables for. Left out, those in the data.
    sexes: OneOrMore[Sex] | None = None
    #: The observation periods: a list such as ["2001-2004"], or a rule.
    periods: Annotated[
        Annotated[OneOrMore[_Period], Tag("a list")] | Annotated[PeriodRule, Tag("a rule")],
        Discriminator(_periods_form),
    ]
    #: When the daemon brings the study up to date.
    refresh: RefreshSettings = Field(default_factory=RefreshSettings)

    @field_validator("sexes")
    @classmethod
    def _do_not_overlap(cls, sexes: tuple[Sex, ...] | None) -> tuple[Sex, ...] | None:
        if sexes and (len(set(sexes)) < len(sexes) or ("all" in sexes and len(sexes) > 1)):
            raise ValueError('name "male", "female" or both, each once, or only "all"')
        return sexes

    @field_validator("periods")
    @classmethod
    def _in_order(cls, periods: tuple[Period, ...] | PeriodRule) -> tuple[Period, ...] | PeriodRule:
        if isinstance(periods, PeriodRule):
            return periods
        if len(periods) > MAX_PERIODS:
            raise ValueError(f"a study holds at most {MAX_PERIODS} periods. Split it")
        ordered = sorted(periods, key=lambda period: (period.last, period.first))
        for earlier, later in pairwise(ordered):
            if earlier == later:
                raise ValueError(f"{later} is listed twice. Remove one")
        return tuple(ordered)
