"""Which years the data cover in full, and how many lives a period sees."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.model.partition import Period

#: A month is quiet below this share of the usual rate of exits.
_QUIET = 1 / 3
#: The data have ended once quiet months in a row lack this many exits. Chance would do that
#: less than once in a thousand times.
_MISSING_EXITS = 12
#: A last year of aggregates with less than this share of the year before is a part-year.
PART_YEAR = 0.8


class Span(NamedTuple):
    """The first and the last month, each as year × 12 + month from 0."""

    first: int
    last: int

    @property
    def years(self) -> range:
        """The years that it holds whole."""
        return range(-(-self.first // 12), (self.last + 1) // 12)


@dataclass(frozen=True, eq=False)
class Movements:
    """Entries, exits and deaths in each month from ``first_month`` on."""

    first_month: int
    entries: Ints
    exits: Ints
    deaths: Ints

    @property
    def last_month(self) -> int:
        return self.first_month + len(self.entries) - 1

    def lives_seen(self, period: Period | None) -> int:
        """How many lives are at risk at some time in a period."""
        if period is None:
            return int(self.entries.sum())
        year = (self.first_month + np.arange(len(self.entries))) // 12
        return int(self.entries[year <= period.last].sum() - self.exits[year < period.first].sum())

    def span(self, through: int = 0) -> Span:
        """The months in which exits were recorded, from January of the first entry to December
        of the last movement or of the year ``through``.

        An extract shows its edges by silence: lives are in force, and yet too few of them leave.
        """
        first = self.first_month // 12 * 12
        last = max(self.last_month // 12, through) * 12 + 11
        margins = (self.first_month - first, last - self.last_month)
        entries, exits, deaths = (
            np.pad(c, margins) for c in (self.entries, self.exits, self.deaths)
        )
        at_risk = np.cumsum(entries) - np.cumsum(exits) + exits - entries / 2
        so_far = np.cumsum(deaths if deaths.any() else exits)
        middle = int(np.searchsorted(so_far, so_far[-1] / 2))
        series = ((deaths, False), (exits, True))
        stop = min(_edge(counts, at_risk, middle, heaps) for counts, heaps in series)
        mirrored = len(at_risk) - 1 - middle
        back = min(_edge(counts[::-1], at_risk[::-1], mirrored, heaps) for counts, heaps in series)
        return Span(last + 1 - back, first + stop - 1)


def _edge(counts: Ints, at_risk: Floats, middle: int, in_heaps: bool) -> int:
    """The first month after ``middle`` from which exits are missing, else the number of months."""
    for month in range(middle + 1, len(counts)):
        recent = slice(max(0, month - 12), month)
        rate = counts[recent].sum() / max(at_risk[recent].sum(), 1)
        if in_heaps:  # Maturities may all fall in one month, which says nothing of the others.
            rate = min(rate, np.median(counts[recent] / np.maximum(at_risk[recent], 1)))
        expected = rate * at_risk[month:]
        if counts[month] >= _QUIET * expected[0]:
            continue
        # Exits that resume for good, as after a merger, are no edge: all the rest must be quiet.
        if counts[month:].sum() < _QUIET * expected.sum() and (
            expected.sum() - counts[month:].sum() >= _MISSING_EXITS
        ):
            return month
    return len(counts)


def part_year(totals: pd.DataFrame) -> int | None:
    """The last year of aggregates, if it looks like only a part of one.

    ``totals`` has exposure and deaths by year. Exposure in years falls with the months left out;
    a count of lives does not, but its deaths do.
    """
    last = int(totals.index.max())
    if last - 1 not in totals.index:
        return None
    now, before = totals.loc[last], totals.loc[last - 1]
    if now["exposure"] < PART_YEAR * before["exposure"]:
        return last
    expected = before["deaths"] * now["exposure"] / max(before["exposure"], 1e-300)
    is_short = now["deaths"] < 0.6 * expected and expected - now["deaths"] > 5 * np.sqrt(expected)
    return last if is_short else None
