"""Which years the data cover in full, and how many lives a period sees."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.model.partition import Period

#: Beyond the edges of the data, exits are below these shares of their usual rate. A young
#: portfolio has few deaths by nature, so the start must be almost silent.
_QUIET_AFTER, _QUIET_BEFORE = 1 / 3, 1 / 20
#: And chance would leave so few less often than this.
_CHANCE = 1e-5
#: So many exits may be lacking at the end of a year that is still complete.
_UNNOTICED = 6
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

    def by_year(self) -> pd.DataFrame:
        counts = pd.DataFrame({"entries": self.entries, "exits": self.exits, "deaths": self.deaths})
        return counts.groupby((self.first_month + np.arange(len(counts))) // 12).sum()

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
        stop = back = len(at_risk)
        for counts, in_heaps in ((deaths, False), (exits, True)):
            stop = min(stop, _edge(counts, at_risk, middle, _QUIET_AFTER, in_heaps))
            backwards = counts[::-1], at_risk[::-1], len(at_risk) - 1 - middle
            back = min(back, _edge(*backwards, _QUIET_BEFORE, in_heaps))
        return Span(last + 1 - back, first + stop - 1)


def _edge(counts: Ints, at_risk: Floats, middle: int, quiet: float, in_heaps: bool) -> int:
    """The month after ``middle`` from which exits are missing, else the number of months.

    A month that is quiet by chance may come shortly before, so the least likely silence counts.
    """
    edge, least = len(counts), math.log(_CHANCE)
    counts_to_come, risk_to_come = (np.cumsum(c[::-1])[::-1] for c in (counts, at_risk))
    for month in range(middle + 1, len(counts)):
        recent = slice(max(0, month - 12), month)
        recent_risk = max(at_risk[recent].sum(), 1)
        rate = counts[recent].sum() / recent_risk
        seen, risk = counts_to_come[month], risk_to_come[month]
        if counts[month] >= quiet * rate * at_risk[month] or seen >= quiet * rate * risk:
            continue
        if in_heaps:  # Maturities may all fall in one month, which says nothing of the others.
            rate = min(rate, np.median(counts[recent] / np.maximum(at_risk[recent], 1)))
        # At one rate throughout, the exits would split as the lives at risk do.
        total, share = seen + int(rate * recent_risk), risk / (risk + recent_risk)
        if seen < quiet * rate * risk and (chance := _log_chance(seen, total, share)) < least:
            # Data mostly end with a year, and its last months may be quiet by chance.
            year_end = -(-month // 12) * 12
            lacking = rate * at_risk[month:year_end].sum() - counts[month:year_end].sum()
            edge, least = year_end if lacking < _UNNOTICED else month, chance
    return edge


def _log_chance(seen: int, total: int, share: float) -> float:
    """Chernoff's bound on a binomial count of at most ``seen``. It is exact for none."""
    if seen >= share * total:
        return 0.0
    pairs = ((seen, share), (total - seen, 1 - share))
    return sum(n * math.log(p * total / n) for n, p in pairs if n)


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
