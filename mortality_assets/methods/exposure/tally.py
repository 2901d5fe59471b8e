"""From lives to sums that add across batches, threads and machines.

No life is expanded into years. Its entry adds it to every later year, and its exit takes it out
again. ``cube`` runs through those changes once, when all batches are in.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from mortality_assets.methods.exposure.ages import EXACT
from mortality_assets.methods.exposure.calendars import Calendar, Whole, anniversary
from mortality_assets.methods.exposure.lives import IN_FORCE, Label, Lives
from mortality_assets.methods.exposure.sums import Keys, Sums, add, sum_by
from mortality_assets.model.arrays import Ints

#: Lives at risk on their birthday, on 1 January, and at the very end of 31 December.
Stock = Literal["reached", "opening", "closing"]
STOCKS: tuple[Stock, ...] = ("reached", "opening", "closing")

#: The observed time at the age of death, by whether the death falls in the next calendar year
#: (add 1) and in the next policy year (add 2).
FATAL = ("fatal", "fatal_next_year", "fatal_next_policy_year", "fatal_next_both")
#: What a death adds. ``rest`` is the rest of its year of age.
DEATH_PARTS = (*FATAL, "rest", "deaths")


@dataclass(frozen=True)
class Tally:
    """Sums by name. Their key ``group`` is a place in ``labels``."""

    calendar: Calendar
    labels: tuple[Label, ...] = ()
    sums: dict[str, Sums] = field(default_factory=dict)

    def __len__(self) -> int:
        return sum(len(sums) for sums in self.sums.values())

    def __neg__(self) -> "Tally":
        return replace(self, sums={name: -sums for name, sums in self.sums.items()})


def merged(tallies: Sequence[Tally]) -> Tally:
    """The tally of all their lives together. It uses them up."""
    labels = tuple(sorted({label for part in tallies for label in part.labels}))
    place = {label: number for number, label in enumerate(labels)}
    parts: dict[str, list[Sums]] = {}
    for part in tallies:
        renumbered = np.array([place[label] for label in part.labels], np.int16)
        for name, sums in part.sums.items():
            keys = sums.keys
            if "group" in keys:
                keys = keys | {"group": renumbered.take(keys["group"])}
            parts.setdefault(name, []).append(Sums(keys, sums.values))
    return Tally(tallies[0].calendar, labels, {name: add(sums) for name, sums in parts.items()})


def tally(
    lives: Lives, by_policy_year: bool = False, stocks: Collection[Stock] = ()
) -> list[Tally]:
    """What the entries, the exits and the deaths of a batch add. ``merged`` joins them."""
    leavers = lives.where(lives.end != IN_FORCE)
    dead = leavers.where(leavers.died)
    entries = {"time": _changes(lives, lives.start, by_policy_year)}
    exits = {"time": -_changes(leavers, leavers.end, by_policy_year)}
    for stock in stocks:
        # Whoever dies on 31 December is not there at its end.
        end = leavers.end - leavers.died * (stock == "closing")
        entries[stock] = _stock_changes(lives, lives.start, stock, by_policy_year)
        exits[stock] = -_stock_changes(
            leavers, np.maximum(end, leavers.start), stock, by_policy_year
        )
    exits["deaths"] = _deaths(dead, dead.end, by_policy_year)
    if lives.dies is not None:
        earlier = lives.where(lives.dies > 0)
        entries["deaths"] = _deaths(earlier, lives.dies[lives.dies > 0], by_policy_year)
    return [Tally(lives.calendar, lives.labels, sums) for sums in (entries, exits)]


def movements(lives: Lives, stop: int | None) -> list[Tally]:
    """The entries, exits and deaths in each month. Being cut off at ``stop`` is no exit."""
    calendar, rows = lives.calendar, np.flatnonzero(lives.died | (lives.end < (stop or IN_FORCE)))
    died = lives.died.take(rows)
    last = lives.end.take(rows) - np.where(died, calendar.exit_ticks, 1)
    entries = sum_by({"month": calendar.month(lives.start)}, [("entries", None)])
    exits = sum_by({"month": calendar.month(last)}, [("exits", None), ("deaths", died)])
    return [Tally(calendar, (), {"months": sums}) for sums in (entries, exits)]


def _cohort(lives: Lives) -> dict[str, Whole]:
    """``birth_year`` is the year of age 0. The birth itself may lie a year before or after."""
    year = lives.age_origin[0]
    keys = {"group": lives.group, "birth_year": year}
    if lives.age_rule != EXACT and lives.issue_age is None:
        keys["born_later"] = lives.calendar.origin(lives.birth)[0] - year
    return keys


def _weighted(lives: Lives, keys: Keys, values: Mapping[str, NDArray[Any] | None]) -> Sums:
    """Sum each value once for every digit of the lives' weights."""
    products = (
        ((name, *digit), value if weight is None else weight if value is None else value * weight)
        for digit, weight in lives.weights.items()
        for name, value in values.items()
    )
    return sum_by(keys, products)


def _changes(lives: Lives, when: Ints, by_policy_year: bool) -> Sums:
    """Entries or exits, by the kind of life and the part of the year in which they fall.

    Birthday and anniversary cut a year into ``phase`` 0, 1 and 2. For lives of one kind these
    parts have the same ages and policy years, and lengths that are linear in their slots.
    """
    calendar = lives.calendar
    birthday = lives.age_origin[1]
    year, slot = calendar.place(when)
    kind = _cohort(lives) | {"late": calendar.is_late(birthday)}
    values = {"lives": None, "when": when, "birthday": birthday}
    phase = (slot >= birthday).view(np.int8)
    if by_policy_year:
        issue_year, issue_day = calendar.origin(lives.issue)
        kind["issue_year"], kind["issued_late"] = issue_year, calendar.is_late(issue_day)
        kind["birthday_first"] = birthday < issue_day
        values["issue_day"] = issue_day
        phase = phase + (slot >= issue_day)
    return _weighted(lives, kind | {"year": year, "phase": phase}, values)


def _stock_changes(lives: Lives, when: Ints, stock: Stock, by_policy_year: bool) -> Sums:
    """Entries or exits, by the first year whose count they change."""
    calendar = lives.calendar
    birthday = lives.age_origin[1]

    def counted_on(year: Whole) -> Ints:
        if stock == "reached":
            return anniversary(calendar, year, birthday)
        return calendar.new_year(year) if stock == "opening" else calendar.new_year(year + 1) - 1

    def is_before(slot: Whole, sample_year: int) -> NDArray[np.bool_]:
        year = np.array([sample_year])
        return counted_on(year) < anniversary(calendar, year, slot)

    kind = _cohort(lives) | {"younger": is_before(birthday, 2000)}
    if by_policy_year:
        kind["issue_year"], issue_day = calendar.origin(lives.issue)
        kind["newer_in_leap_years"] = is_before(issue_day, 2000)
        kind["newer_in_common_years"] = is_before(issue_day, 2001)
    year = calendar.place(when)[0]
    return _weighted(lives, kind | {"year": year + (counted_on(year) < when)}, {"lives": None})


def _deaths(dead: Lives, death: Ints, by_policy_year: bool) -> Sums:
    """Each death, the rest of its year of age, and the time observed at that age before it.

    ``death`` is the end of the spell in which the life dies. An earlier spell adds only its time.
    """
    if not len(dead):
        return Sums()
    calendar = dead.calendar
    birthday = dead.age_origin[1]
    issue_year, issue_day = calendar.origin(dead.issue)
    day = death - calendar.exit_ticks
    year, slot = calendar.place(day)
    birthday_year, anniversary_year = year - (slot < birthday), year - (slot < issue_day)
    since = np.maximum(dead.start, anniversary(calendar, birthday_year, birthday))
    new_year = calendar.new_year(year)
    renewal = anniversary(calendar, anniversary_year, issue_day) if by_policy_year else since

    # One row for each of DEATH_PARTS.
    next_year, next_policy_year = np.array([[0, 1, 0, 1, 0, 0], [0, 0, 1, 1, 0, 0]])[:, :, None]
    first = np.maximum(np.where(next_year, since, new_year), since)
    first = np.maximum(np.where(next_policy_year, since, renewal), first)
    stop = np.where(next_year, new_year, dead.end)
    stop = np.minimum(np.where(next_policy_year, renewal, dead.end), stop)
    ticks = np.maximum(np.minimum(stop, dead.end) - first, 0)
    ticks[-2] = (anniversary(calendar, birthday_year + 1, birthday) - death) * dead.died
    ticks[-1] = dead.died

    part, row = np.nonzero(ticks)
    keys = {name: column[row] for name, column in _cohort(dead).items()} | {
        "year": year[row] - next_year[part, 0],
        "had_birthday": (birthday_year == year)[row] | (next_year[part, 0] == 1),
        "late": calendar.is_late(birthday)[row],
        "part": part,
    }
    if by_policy_year:
        keys["policy_year"] = (anniversary_year - issue_year + 1)[row] - next_policy_year[part, 0]
    return _weighted(dead.take(row), keys, {"ticks": ticks[part, row]})
