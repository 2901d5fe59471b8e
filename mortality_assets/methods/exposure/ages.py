"""From which year and day a life's age counts, on each age basis."""

import numpy as np

from mortality_assets.methods.exposure.calendars import Calendar, Days, Whole
from mortality_assets.model.arrays import Ints
from mortality_assets.model.basis import AgeBasis, AgeChange

AgeRule = tuple[AgeBasis, AgeChange]
EXACT: AgeRule = ("exact", "birthday")


def age_on(calendar: Calendar, basis: AgeBasis, birth: Ints, day: Ints) -> Whole:
    """The nearest birthday is the next one from six calendar months after the last."""
    birth_year, birthday = calendar.origin(birth)
    year, slot = calendar.place(day)
    if basis == "year-difference":
        return year - birth_year
    if basis != "nearest":
        return year - birth_year - (slot < birthday) + (basis == "next")
    if not isinstance(calendar, Days):
        return (day - birth + calendar.units // 2) // calendar.units
    is_short = calendar.day_of_month(day) < calendar.day_of_month(birth)
    return (calendar.month(day) - calendar.month(birth) - is_short + 6) // 12


def age_origin(
    calendar: Calendar, rule: AgeRule, birth: Ints, issue: Ints, issue_age: Ints | None
) -> tuple[Whole, Whole]:
    """The year and the slot in which each life is 0. An ``issue_age`` stands in for the birth."""
    basis, change = rule
    if change == "birthday":
        return calendar.origin(birth)
    year, slot = calendar.origin(issue)
    if change == "anniversary":
        return year - (
            age_on(calendar, basis, birth, issue) if issue_age is None else issue_age
        ), slot
    age = (
        age_on(calendar, basis, birth, calendar.new_year(year)) if issue_age is None else issue_age
    )
    return year - age, np.zeros_like(slot)
