"""Exposure by the definitions, one life and one day at a time, in exact fractions.

It shares no code with the engine.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from fractions import Fraction
from functools import cache

DAY = timedelta(1)


@dataclass(frozen=True)
class Life:
    birth: date
    issue: date
    exit: date | None = None
    reason: str = ""
    amount: int = 1
    sex: str = "male"
    product: str = "a"


@cache
def anniversary(origin, year, leap_day):
    try:
        return origin.replace(year=year)
    except ValueError:
        return date(year, 3, 1) if leap_day == "03-01" else date(year, 2, 28)


def completed(origin, day, leap_day):
    return day.year - origin.year - (day < anniversary(origin, day.year, leap_day))


def age_by_rule(basis, birth, day, leap_day):
    if basis == "year-difference":
        return day.year - birth.year
    if basis == "nearest":
        half_a_year_on = (day.year + (day.month > 6), (day.month + 5) % 12 + 1, day.day)
        return half_a_year_on[0] - birth.year - (half_a_year_on[1:] < (birth.month, birth.day))
    return completed(birth, day, leap_day) + (basis == "next")


@dataclass
class Naive:
    first: int
    last: int
    method: str = "duration"
    by: tuple = ()
    leap_day: str = "03-01"
    exit_day: str = "covered"
    decrement: str = "death"
    min_policy_year: int = 1
    max_policy_year: int = 999
    age_basis: str = "exact"
    age_changes_on: str = "birthday"
    #: Years of weight 0.
    without: frozenset = frozenset()
    power: int = 0
    exposure: dict = field(default_factory=lambda: defaultdict(Fraction))
    deaths: dict = field(default_factory=lambda: defaultdict(Fraction))

    def counts(self, year):
        return self.first <= year <= self.last and year not in self.without

    def year_of_age(self, life, day):
        """The age on a day, the day on which it began, and the day on which the next begins."""
        origin = {"birthday": life.birth, "anniversary": life.issue, "new-year": date(1900, 1, 1)}[
            self.age_changes_on
        ]
        years = completed(origin, day, self.leap_day)
        since, until = (anniversary(origin, origin.year + years + n, self.leap_day) for n in (0, 1))
        if self.age_changes_on == "anniversary":
            years += age_by_rule(self.age_basis, life.birth, life.issue, self.leap_day)
        elif self.age_changes_on == "new-year":
            years = age_by_rule(self.age_basis, life.birth, since, self.leap_day)
        return years, since, until

    def days(self, life):
        """Each day at risk from the year before the period, with its cell."""
        last = life.exit or date.max
        if life.exit and self.exit_day == "uncovered" and life.reason != "death":
            last -= DAY
        day = max(life.issue, date(self.first - 1, 1, 1))
        while day <= min(last, date(self.last, 12, 31)):
            policy_year = completed(life.issue, day, self.leap_day) + 1
            if self.min_policy_year <= policy_year <= self.max_policy_year:
                values = {"year": day.year, "policy_year": policy_year, "product": life.product}
                values["birth_year"] = life.birth.year
                age = self.year_of_age(life, day)[0]
                key = (life.sex, *(values[name] for name in self.by), age)
                if age >= 0:
                    yield day, key, day == last and life.reason == self.decrement
            day += DAY

    def add(self, life):
        weight = life.amount**self.power
        days = list(self.days(life))
        died_in = next((key for day, key, dies in days if dies and self.counts(day.year)), None)
        for day, key, dies in days:
            _, since, until = self.year_of_age(life, day)
            year = since.year
            length, inside = (until - since).days, self.counts(day.year)
            whole_cohort = self.counts(year) and self.counts(year + 1)
            if self.method == "duration":
                time = dies if key == died_in else Fraction(1, length)
                added = inside * time
            elif self.method == "central":
                added = Fraction(inside, length)
            elif self.method == "initial":
                added = inside * Fraction((until - day).days if dies else 1, length)
            elif self.method == "birth-year":
                added, inside = whole_cohort and day == since, whole_cohort
            elif self.method == "death-year":
                added = (day == since) * Fraction(self.counts(year) + self.counts(year + 1), 2)
            else:
                opens, closes = (day.month, day.day) == (1, 1), (day.month, day.day) == (12, 31)
                added = inside * Fraction(opens + (closes and not dies), 2)
            self.exposure[key] += weight * added
            self.deaths[key] += weight * (inside and dies)

    def of(self, lives):
        """Exposure and deaths for each cell that has either."""
        for life in lives:
            self.add(life)
        cells = {key: (float(self.exposure[key]), float(self.deaths[key])) for key in self.exposure}
        return {key: pair for key, pair in cells.items() if any(pair)}


def by_days(states, period, method="duration", power=0):
    """Exposure and deaths by sex, product and exact age, for lives that change.

    Each of ``states`` gives, for a day, the Life as it then is, or None while it is not at risk.
    The life dies on the day that is its ``exit`` with the reason ``death``.
    """
    exposure, deaths = defaultdict(Fraction), defaultdict(Fraction)
    first, stop = date(period[0], 1, 1), date(period[1] + 1, 1, 1)
    exact = Naive(*period)
    for state in states:
        days = [(first + n * DAY, state(first + n * DAY)) for n in range((stop - first).days)]
        days = [(day, life, *exact.year_of_age(life, day)) for day, life in days if life]
        fatal = [age for day, life, age, *_ in days if (life.exit, life.reason) == (day, "death")]
        for day, life, age, since, until in days:
            dies, key = (life.exit, life.reason) == (day, "death"), (life.sex, life.product, age)
            time = Fraction(1, (until - since).days)
            if method == "duration" and age in fatal:
                time = dies
            exposure[key] += time * life.amount**power
            deaths[key] += dies * life.amount**power
    cells = {key: (float(exposure[key]), float(deaths[key])) for key in exposure}
    return {key: pair for key, pair in cells.items() if any(pair)}


def write_lives(path, lives, first_id=1):
    lines = ["policy_id,sex,birth_date,issue_date,exit_date,exit_reason,sum_insured,product"]
    lines += [
        f"{n},{v.sex},{v.birth},{v.issue},{v.exit or ''},{v.reason},{v.amount},{v.product}"
        for n, v in enumerate(lives, first_id)
    ]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path
