"""A batch of valid lives, as the engine takes them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mortality_assets.methods.exposure.ages import EXACT, AgeRule, age_origin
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
    age_rule: AgeRule = EXACT
    #: Where it is given, it counts, and ``birth`` is only an estimate.
    issue_age: Ints | None = None
    #: The ``end`` of a later spell in which the same life dies, else 0.
    dies: Ints | None = None

    def __len__(self) -> int:
        return len(self.birth)

    @cached_property
    def weights(self) -> dict[Digit, Ints | None]:
        return weights(self.calendar, self.cents)

    @cached_property
    def age_origin(self) -> tuple[Whole, Whole]:
        """The year in which each life is 0, and the slot in which its age changes."""
        return age_origin(self.calendar, self.age_rule, self.birth, self.issue, self.issue_age)

    def in_order(self, *keys: NDArray[Any]) -> Ints:
        """The positions by these keys. Values settle every tie, so no order of rows matters."""
        labels = np.array(sorted(range(len(self.labels)), key=self.labels.__getitem__)).argsort()
        cents = self.birth if self.cents is None else -self.cents
        ties = (cents, labels.take(self.group), self.issue, self.birth, ~self.died)
        return np.lexsort((*ties, self.end, self.start, *keys[::-1]))

    def take(self, rows: NDArray[Any]) -> Self:
        """The lives at these positions."""
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        taken: Any = {n: c.take(rows) for n, c in columns.items() if isinstance(c, np.ndarray)}
        return replace(self, **taken)

    def batches(self, size: int) -> Iterator[Self]:
        for first in range(0, len(self), size):
            yield self.take(np.arange(first, min(first + size, len(self))))

    def where(self, wanted: Bools) -> Self:
        return self if wanted.all() else self.take(np.flatnonzero(wanted))

    def within(self, first: Ints | int | None, stop: Ints | int | None) -> Self:
        """Observed from ``first`` to just before ``stop``. A death outside is no death."""
        start = self.start if first is None else np.maximum(self.start, first)
        end, died, dies = self.end, self.died, self.dies
        instant = 1 - self.calendar.exit_ticks
        if stop is not None:
            died = died & (end <= stop - instant)
            dies = None if dies is None else dies * (dies <= stop - instant)
            end = np.minimum(end, stop)
        seen = end > start
        if instant:
            seen |= died & (end == start)
        return replace(self, start=start, end=end, died=died, dies=dies).where(seen)

    def from_age_0(self) -> Self:
        """An age that changes on 1 January can start after the birth."""
        if self.age_rule[1] != "new-year":
            return self
        return self.within(self.calendar.new_year(self.age_origin[0]), None)

    def in_policy_years(self, first: int, last: int | None) -> Self:
        """Observed in these policy years only, of which the first is 1."""
        year, slot = self.calendar.origin(self.issue)

        def after(years: int) -> Ints:
            return anniversary(self.calendar, np.minimum(year + years, LAST_YEAR + 1), slot)

        return self.within(after(first - 1), None if last is None else after(last))


def concatenated(parts: Sequence[Lives]) -> Lives:
    """Several batches as one, with their labels in order."""
    labels = tuple(sorted({label for part in parts for label in part.labels}))
    place = {label: number for number, label in enumerate(labels)}
    arrays = [f.name for f in fields(Lives) if isinstance(getattr(parts[0], f.name), np.ndarray)]
    columns: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts])
        for name in arrays
        if name != "group"
    }
    numbers = (np.array([place[label] for label in part.labels], np.int32) for part in parts)
    groups = [own.take(part.group) for own, part in zip(numbers, parts, strict=True)]
    return replace(parts[0], group=np.concatenate(groups), labels=labels, **columns)
