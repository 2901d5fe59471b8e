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
    #: Years of weight 0.
    without: frozenset = frozenset()
    power: int = 0
    exposure: dict = field(default_factory=lambda: defaultdict(Fraction))
    deaths: dict = field(default_factory=lambda: defaultdict(Fraction))

    def counts(self, year):
        return self.first <= year <= self.last and year not in self.without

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
                age = completed(life.birth, day, self.leap_day)
                key = (life.sex, *(values[name] for name in self.by), age)
                yield day, key, day == last and life.reason == self.decrement
            day += DAY

    def add(self, life):
        weight = life.amount**self.power
        days = list(self.days(life))
        died_in = next((key for day, key, dies in days if dies and self.counts(day.year)), None)
        for day, key, dies in days:
            year = life.birth.year + key[-1]
            since, until = (anniversary(life.birth, y, self.leap_day) for y in (year, year + 1))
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


def write_lives(path, lives, first_id=1):
    lines = ["policy_id,sex,birth_date,issue_date,exit_date,exit_reason,sum_insured,product"]
    lines += [
        f"{n},{v.sex},{v.birth},{v.issue},{v.exit or ''},{v.reason},{v.amount},{v.product}"
        for n, v in enumerate(lives, first_id)
    ]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path
