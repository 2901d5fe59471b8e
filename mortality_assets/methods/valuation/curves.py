"""The engine: one survival curve for each distinct life, and sums of payments along it.

A million policies have few distinct lives. So payments are summed once for each curve and
year, and a policy's value is a look-up.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.methods.valuation.arguments import Whole, common_shape, numbers, whole
from mortality_assets.model.arrays import Bools, Floats
from mortality_assets.model.interest import Interest, discount_factors


class Curves(ABC):
    """Survival curves in rows, by the years from now."""

    #: The row of each life.
    rows: Whole
    #: For each row, the years until its tables end.
    reach: Whole
    #: Once ended, it stays ended.
    ends_once = True
    #: That it lasts says who is alive, so it has one reserve.
    has_one_state = True

    @abstractmethod
    def alive(self, rows: Whole, years: Floats) -> Floats:
        """The probability of lasting so long; NaN where the table does not say."""

    @abstractmethod
    def describe(self, row: int) -> str:
        """Who this is and where the table ends, for messages."""

    def within_years(self, fraction: float) -> Floats:
        """``[row, t]``: the probability at time t + fraction."""
        times = np.arange(self.reach.max() + 1) + fraction
        return self.alive(np.arange(len(self.reach))[:, None], times)

    @cached_property
    def yearly(self) -> Floats:
        return self.within_years(0.0)

    @cached_property
    def longest_term(self) -> Whole:
        known = np.logical_and.accumulate(~np.isnan(self.yearly), axis=1).sum(axis=1)
        return np.asarray(np.minimum(self.reach, known - 1))

    @cached_property
    def closed(self) -> Bools:
        """The rows that are sure to have ended when their tables do."""
        at_end = self.yearly[np.arange(len(self.reach)), self.reach]
        return np.asarray((at_end == 0) & (self.longest_term == self.reach))

    @cached_property
    def lifetime(self) -> Whole:
        """The whole years after which a closed row has surely ended."""
        lasting = self.yearly > 0
        return np.asarray((lasting * np.arange(1, lasting.shape[1] + 1)).max(axis=1))

    def span(self, term: ArrayLike | None, deferred: ArrayLike = 0) -> tuple[Whole, Whole]:
        """The first year of cover and the year after its last. No term, or NaN, is for life.

        Nobody outlives a closed table, so there both stop at its end.
        """
        start = whole(deferred, "deferment")
        terms = numbers(np.nan if term is None else term, "term")
        common_shape(lives=self.rows, term=terms, deferred=start)
        if terms.dtype.kind == "f" and np.isnan(terms).any():
            for_life = np.isnan(terms)
            self.refuse(
                for_life & ~self.closed[self.rows],
                "A value for life needs a table that ends in q = 1: {}. "
                "Give a term, or close the table on purpose with table.closed() or --close.",
            )
            years = np.maximum(self.lifetime[self.rows] - start, 0)
            end = start + np.where(for_life, years, whole(np.where(for_life, 0, terms), "term"))
        else:
            end = start + whole(terms, "term")
        if end.max() <= self.longest_term.min():
            return start, np.asarray(end)
        longest = self.longest_term.astype(np.int16).take(self.rows)
        self._check_end(end, (end > longest) & ~self.closed.take(self.rows))
        if start.any():
            start = np.asarray(np.minimum(start, longest))
        return start, np.asarray(np.minimum(end, longest))

    def _check_end(self, end: Whole, beyond: Bools) -> None:
        if beyond.any():
            row, years = _first(self.rows, beyond), _first(end, beyond)
            raise InputError(
                f"A term that ends after {years} years runs past the end of the table: "
                f"{self.describe(row)}. End it after {self.longest_term[row]} years at most, or "
                "close the table on purpose with table.closed() or --close."
            )

    def refuse(self, wrong: Bools, message: str) -> None:
        """Raise the message for the first life that is wrong, with its description for ``{}``."""
        if wrong.any():
            raise InputError(message.format(self.describe(_first(self.rows, wrong))))

    def discounted(self, interest: Interest, fraction: float = 0.0) -> Floats:
        """``[row, t]``: the value now of 1 at time t + fraction, if it lasts."""
        alive = self.within_years(fraction) if fraction else self.yearly
        return np.asarray(alive * discount_factors(interest, np.arange(alive.shape[1]) + fraction))

    def death_benefits(self, interest: Interest) -> Floats:
        """``[row, t]``: the value now of 1 at time t + 1, if it ends in the year before."""
        if not self.ends_once:
            raise InputError(
                "'Exactly k alive' can begin as well as end, so it has no death. "
                "Use at_least for cover that pays on a death."
            )
        deaths = self.yearly[:, :-1] - self.yearly[:, 1:]
        return np.asarray(deaths * discount_factors(interest, np.arange(1, deaths.shape[1] + 1)))

    def instalments(self, interest: Interest, payments: int = 1, immediate: bool = False) -> Floats:
        """``[row, t]``: the value now of the instalments of year t, which add up to 1."""
        if np.ndim(payments) or payments not in range(1, 366):
            raise InputError("Give the payments a year as one whole number, such as 1, 4 or 12.")
        on_anniversaries = self.discounted(interest)
        total = on_anniversaries[:, 1:] if immediate else on_anniversaries[:, :-1]
        for k in range(1, int(payments)):
            total = total + self.discounted(interest, k / payments)[:, :-1]
        return total / payments

    def cells(self, year: Whole) -> Whole:
        """Where each life's year lies in a flattened ``[row, t]``."""
        return np.asarray(self.rows * np.int32(self.yearly.shape[1]) + year, dtype=np.intp)

    def total(self, flows: Floats, start: Whole, end_cells: Whole) -> Floats:
        """For each life, the sum of ``flows[row, t]`` from its start to the year before its end."""
        sums = np.zeros(self.yearly.shape)
        if start.ndim == 0 and start == 0:
            np.cumsum(flows, axis=1, out=sums[:, 1:])
            return np.asarray(sums.take(end_cells))
        # Summed from the far end, the tiny flows of old age keep their digits.
        sums[:, :-1] = np.cumsum(np.nan_to_num(flows[:, ::-1]), axis=1)[:, ::-1]
        return np.asarray(sums.take(self.cells(start)) - sums.take(end_cells))


def _first(values: Whole, where: Bools) -> int:
    return int(np.broadcast_to(values, where.shape)[where].flat[0])
