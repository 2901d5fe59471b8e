"""From a tally to the cube: additive components by group, year, age, birth and policy year."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mortality_assets.errors import MethodError
from mortality_assets.methods.exposure.amounts import MAX_LIVES_IN_CELL, SUFFIXES, Digit, joined
from mortality_assets.methods.exposure.calendars import Calendar
from mortality_assets.methods.exposure.sums import KeySpace, Sums
from mortality_assets.methods.exposure.tally import DEATH_PARTS, Stock, Tally
from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.model.partition import MAX_AGE

MAX_CELLS = 5_000_000
_BLOCK = 250_000

_COHORT = ("group", "birth_year", "born_later")

Array = NDArray[Any]


class _Piece(NamedTuple):
    """Contributions to one component, for each power of the amount."""

    component: str
    cells: dict[str, Array]
    values: dict[int, Floats]


def cube(
    tally: Tally,
    years: range,
    names: Sequence[str],
    *,
    by_policy_year: bool = False,
    stocks: Sequence[Stock] = (),
    amounts: bool = False,
    without: Collection[str] = (),
) -> pd.DataFrame:
    """A row for each cell with anything in it. ``names`` head the parts of the labels.

    Times are in ``calendar.units`` to the year, so that by count they are whole numbers. The
    cells are summed over the axes in ``without``.
    """
    axes = ["group", "year", "age", "birth_year", *["policy_year"] * by_policy_year]
    axes = [axis for axis in axes if axis not in without]
    # Estimators that follow a cohort from birthday to birthday know it by its year of age 0.
    is_born = "reached" not in stocks
    pieces = _within_limit(_summed(p, axes, is_born) for p in _pieces(tally, years, stocks))
    keys = {a: np.concatenate([np.zeros(0, np.int16), *(p.cells[a] for p in pieces)]) for a in axes}
    index = np.zeros(0, np.int64)
    if len(keys["age"]):
        space = KeySpace(keys)
        numbers, index = space.cells()
        occurs = np.bincount(index, minlength=len(numbers)) > 0
        keys, index = space.keys(numbers[occurs]), (np.cumsum(occurs) - 1).take(index)
    group = keys.pop("group")
    _refuse_beyond(len(group), MAX_CELLS)

    columns: dict[str, Any] = {
        name: pd.array([label[place] for label in tally.labels], dtype="str").take(group)
        for place, name in enumerate(names)
    }
    columns |= {axis: values.astype(np.int64) for axis, values in keys.items()}
    for suffix in SUFFIXES if amounts else SUFFIXES[:1]:
        columns |= {c + suffix: np.zeros(len(group)) for c in ("time", *DEATH_PARTS, *stocks)}
    first = 0
    for piece in pieces:
        rows = index[first : first + len(piece.cells["age"])]
        first += len(rows)
        for power, values in piece.values.items():
            np.add.at(columns[piece.component + SUFFIXES[power]], rows, values)
    return pd.DataFrame(columns, copy=False)


def _summed(piece: _Piece, axes: Sequence[str], true_birth_years: bool) -> _Piece:
    """One contribution for each cell."""
    cells = {axis: piece.cells[axis] for axis in axes}
    if true_birth_years and "birth_year" in cells:
        cells["birth_year"] = cells["birth_year"] + piece.cells.get("born_later", 0)
    if not len(cells["age"]):
        return piece._replace(cells=cells)
    space = KeySpace(cells)
    numbers, index = space.cells()
    occurs = np.bincount(index, minlength=len(numbers)) > 0
    sums: dict[int, Any] = {
        power: np.bincount(index, own, len(numbers))[occurs] for power, own in piece.values.items()
    }
    return _Piece(piece.component, space.keys(numbers[occurs]), sums)


def _refuse_beyond(count: int, limit: int) -> None:
    if count > limit:
        raise MethodError(
            f"The experience splits into more than {MAX_CELLS:,} cells of age, year, policy year "
            "and group. Split by fewer columns, or by columns with fewer values."
        )


def _within_limit(pieces: Iterator[_Piece]) -> list[_Piece]:
    kept, count = [], 0
    for piece in pieces:
        kept.append(piece)
        count += len(piece.cells["age"])
        _refuse_beyond(count, 6 * MAX_CELLS)
    return kept


def _pieces(tally: Tally, years: range, stocks: Sequence[Stock]) -> Iterator[_Piece]:
    if not years:
        return
    for block in _blocks(tally.sums.get("time", Sums()), years):
        yield _time(tally.calendar, block)
    for stock in stocks:
        for block in _blocks(tally.sums.get(stock, Sums()), years):
            yield _stock(tally.calendar, block, stock)
    if len(deaths := tally.sums.get("deaths", Sums())):
        yield from _deaths(tally.calendar, deaths, years)


class _Kinds:
    """Some kinds of lives (rows) against the parts of the years (columns)."""

    def __init__(self, sums: Sums, rows: slice, kind: Ints, years: range) -> None:
        keys = {name: column[rows].astype(np.int64) for name, column in sums.keys.items()}
        self.phases = 1 if "phase" not in keys else 2 + ("issue_year" in keys)
        width = len(years) * self.phases
        # Column 0 takes all that came before the years, and the last all that came after.
        column = (keys.pop("year") - years[0]) * self.phases + keys.pop("phase", 0) + 1
        self._index = kind * (width + 2) + np.clip(column, 0, width + 1)
        self._shape = (int(kind[-1]) + 1, width + 2)
        self._values = {name: column[rows] for name, column in sums.values.items()}
        firsts = np.flatnonzero(np.diff(kind, prepend=-1))
        self.kinds = {name: column[firsts, None] for name, column in keys.items()}
        self.digits: list[Digit] = sorted({name[1:] for name in sums.values})
        self.year = np.repeat(np.array(years), self.phases)
        self.phase = np.tile(np.arange(self.phases), len(years))

    def changes(self, name: str, digit: Digit) -> Array:
        grid = np.zeros(self._shape, np.int64)
        np.add.at(grid.reshape(-1), self._index, self._values[name, *digit])
        return grid[:, :-1]

    def running(self, name: str, digit: Digit) -> Array:
        """The sum over the lives at risk at the start of the first part and the end of each."""
        return self.changes(name, digit).cumsum(axis=1)

    def piece(self, component: str, age: Array, issued: Array | None, values: Any) -> _Piece:
        cells = {name: self.kinds[name] for name in _COHORT if name in self.kinds}
        cells |= {"year": self.year, "age": age}
        if issued is not None:
            cells["policy_year"] = self.year - self.kinds["issue_year"] + issued
        kept = (values[0] != 0) & (age <= MAX_AGE)
        return _Piece(
            component,
            {n: np.broadcast_to(c.astype(np.int16), kept.shape)[kept] for n, c in cells.items()},
            {power: grid[kept] for power, grid in values.items()},
        )


def _blocks(sums: Sums, years: range) -> Iterator[_Kinds]:
    if not len(sums):
        return
    described = [column for name, column in sums.keys.items() if name not in ("year", "phase")]
    is_new = np.logical_or.reduce([np.diff(c, prepend=c[0]) != 0 for c in described])
    kind = np.cumsum(is_new)
    step = max(1, _BLOCK // (3 * len(years)))
    for first in range(0, int(kind[-1]) + 1, step):
        rows = slice(*np.searchsorted(kind, [first, first + step]))
        yield _Kinds(sums, rows, kind[rows] - first, years)


def _time(calendar: Calendar, block: _Kinds) -> _Piece:
    """Time in a part = Σ its end over those there at its end − Σ its start over those there at
    its start − Σ entries + Σ exits within it."""
    kinds, year, phase = block.kinds, block.year, block.phase
    birthday_phase = 1 - kinds.get("birthday_first", 1)
    # For each anniversary: the phase that it ends, and whether it is sooner in common years.
    cuts = {"birthday": (birthday_phase, kinds["late"])}
    if "issue_year" in kinds:
        cuts["issue_day"] = (1 - birthday_phase, kinds["issued_late"])

    def ticks(digit: Digit) -> Array:
        lives = block.running("lives", digit)
        if digit == (0, 0) and len(block.digits) > 1 and lives.max() > MAX_LIVES_IN_CELL:
            raise MethodError(
                f"More than {MAX_LIVES_IN_CELL:,} lives with amounts share a sex and a year of "
                "birth. Split them by a column, with 'by'."
            )
        ends = lives * calendar.new_year(np.append(year[0], year + (phase == block.phases - 1)))
        for name, (ended, late) in cuts.items():
            slots = block.running(name, digit)[:, 1:]
            slots -= lives[:, 1:] * (late * calendar.is_common(year))
            ends[:, 1:] += np.where(phase == ended, slots, 0)
        return np.diff(ends, axis=1) - block.changes("when", digit)[:, 1:]

    birthday_year = np.broadcast_to(
        year - (phase <= birthday_phase), (len(kinds["late"]), len(year))
    )
    units = calendar.tick_units(birthday_year, kinds["late"] == 1)
    totals = joined(calendar, {digit: ticks(digit) for digit in block.digits})
    return block.piece(
        "time",
        birthday_year - kinds["birth_year"],
        phase > cuts["issue_day"][0] if "issue_day" in cuts else None,
        {power: total * units for power, total in totals.items()},
    )


def _stock(calendar: Calendar, block: _Kinds, stock: Stock) -> _Piece:
    kinds, issued = block.kinds, None
    if "issue_year" in kinds:
        newer = kinds["newer_in_common_years"], kinds["newer_in_leap_years"]
        issued = 1 - np.where(calendar.is_common(block.year), *newer)
    totals = {digit: block.running("lives", digit)[:, 1:] for digit in block.digits}
    age = block.year - kinds["birth_year"] - kinds["younger"]
    return block.piece(stock, age, issued, joined(calendar, totals))


def _deaths(calendar: Calendar, deaths: Sums, years: range) -> Iterator[_Piece]:
    keys = {name: column.astype(np.int64) for name, column in deaths.keys.items()}
    birthday_year = keys["year"] - 1 + keys["had_birthday"]
    cells = keys | {"age": birthday_year - keys["birth_year"]}
    inside = (keys["year"] >= years[0]) & (keys["year"] <= years[-1])
    units = calendar.tick_units(birthday_year, keys["late"] == 1)
    totals = joined(calendar, {name[1:]: total for name, total in deaths.values.items()})
    for part, component in enumerate(DEATH_PARTS):
        rows = np.flatnonzero(inside & (keys["part"] == part))
        scale = 1 if component == "deaths" else units[rows]
        yield _Piece(
            component,
            {name: column[rows].astype(np.int16) for name, column in cells.items()},
            {power: total[rows] * scale for power, total in totals.items()},
        )
