"""A batch of valid lives, as the engine takes them."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mortality_assets.methods.exposure.amounts import Digit, weights
from mortality_assets.methods.exposure.calendars import Calendar, Whole, anniversary
from mortality_assets.model.arrays import Bools, Ints
from mortality_assets.model.partition import LAST_YEAR

#: The ``end`` of a life that is still in force.
IN_FORCE = 2**62

#: Amounts are counted in hundredths, up to this many.
MAX_CENTS = 10**15

Label = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Lives:
    """Each is at risk from the tick ``start`` to just before the tick ``end``."""

    calendar: Calendar
    birth: Ints
    issue: Ints
    start: Ints
    end: Ints
    #: Whether the life left by the decrement that is studied.
    died: Bools
    #: Each life's place in ``labels``, which hold the sex and the values of the group columns.
    group: Whole
    labels: tuple[Label, ...]
    cents: Ints | None = None

    def __len__(self) -> int:
        return len(self.birth)

    @cached_property
    def weights(self) -> dict[Digit, Ints | None]:
        return weights(self.calendar, self.cents)

    def take(self, rows: NDArray[Any]) -> Self:
        """The lives at these positions."""
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        taken: Any = {n: c.take(rows) for n, c in columns.items() if isinstance(c, np.ndarray)}
        return replace(self, **taken)

    def where(self, wanted: Bools) -> Self:
        return self if wanted.all() else self.take(np.flatnonzero(wanted))

    def within(self, first: Ints | int | None, stop: Ints | int | None) -> Self:
        """Observed from ``first`` to just before ``stop``. A death outside is no death."""
        start = self.start if first is None else np.maximum(self.start, first)
        end, died = self.end, self.died
        instant = 1 - self.calendar.exit_ticks
        if stop is not None:
            died = died & (end <= stop - instant)
            end = np.minimum(end, stop)
        seen = end > start
        if instant:
            seen |= died & (end == start)
        return replace(self, start=start, end=end, died=died).where(seen)

    def in_policy_years(self, first: int, last: int | None) -> Self:
        """Observed in these policy years only, of which the first is 1."""
        year, slot = self.calendar.origin(self.issue)

        def after(years: int) -> Ints:
            return anniversary(self.calendar, np.minimum(year + years, LAST_YEAR + 1), slot)

        return self.within(after(first - 1), None if last is None else after(last))
