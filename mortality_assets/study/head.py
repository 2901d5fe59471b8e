"""The keys of study.toml that hold for the whole study: name, sexes, periods and refresh."""

import re
from collections.abc import Collection
from itertools import pairwise
from typing import Annotated, Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Discriminator, Field, PlainValidator, Tag, field_validator

from mortality_assets.model.partition import Period, Sex
from mortality_assets.study.base import OneOrMore, Section, Year

MAX_PERIODS = 300
_CRON_RANGES = (range(60), range(24), range(1, 32), range(1, 13), range(8))


def _is_cron_field(field: str, allowed: range) -> bool:
    parts = [re.fullmatch(r"(?:\*|(\d+)(?:-(\d+))?)(?:/[1-9]\d?)?", p) for p in field.split(",")]
    return all(part and all(int(n) in allowed for n in part.groups() if n) for part in parts)


class PeriodRule(Section):
    """Every window of ``length`` years that the data cover, starting every ``step`` years."""

    length: int = Field(ge=1, le=200)
    first: Year | None = Field(None, alias="from")
    step: int = Field(1, ge=1, le=200)

    def windows(self, years: Collection[int]) -> list[Period]:
        if not years:
            return []
        starts = range(self.first or min(years), max(years) - self.length + 2, self.step)
        windows = (Period(start, start + self.length - 1) for start in starts)
        return [window for window in windows if all(year in years for year in window.years)]


class Refresh(Section):
    """When the daemon brings the study up to date."""

    cron: str = "0 6 1 3 *"
    timezone: str = "UTC"
    #: How often the sensor looks for new deliveries; 0 switches it off.
    poll_seconds: int = Field(default=30, ge=0, le=86_400)

    @field_validator("cron")
    @classmethod
    def _is_a_schedule(cls, cron: str) -> str:
        fields = cron.split()
        if len(fields) != len(_CRON_RANGES) or not all(map(_is_cron_field, fields, _CRON_RANGES)):
            raise ValueError(
                f"{cron!r} is no cron schedule. Give minute, hour, day, month and weekday in "
                "numbers, such as '0 6 1 3 *' for 6:00 on 1 March"
            )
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
    name: str | None = Field(None, max_length=500)
    sexes: OneOrMore[Sex] | None = None
    periods: Annotated[
        Annotated[OneOrMore[_Period], Tag("a list")] | Annotated[PeriodRule, Tag("a rule")],
        Discriminator(_periods_form),
    ]
    refresh: Refresh = Field(default_factory=Refresh)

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
