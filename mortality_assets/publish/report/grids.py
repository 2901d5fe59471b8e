"""The report's tables, as plain text cells."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mortality_assets.model.partition import Sex
from mortality_assets.publish.presentation import flatten, label, number
from mortality_assets.publish.wording import cells

_MOST_COLUMNS, _SHORT = 14, 30
_NUMBER = re.compile(r"[-+−]?[\d,.]+(e[-+]?\d+)?( %)?|")


@dataclass(frozen=True)
class Grid:
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    #: Headings above the header, each with the number of columns that it spans.
    groups: Sequence[tuple[str, int]] = ()
    #: A class of the style sheet.
    style: str = ""

    @property
    def numeric(self) -> list[bool]:
        columns = zip(*self.rows, strict=True)
        return [all(_NUMBER.fullmatch(cell) for cell in column) for column in columns]


def of_frame(
    caption: str, frame: pd.DataFrame, decimals: int | None = None, style: str = ""
) -> Grid:
    frame = frame.dropna(axis="columns", how="all")
    rows = list(zip(*(cells(column, decimals) for _, column in frame.items()), strict=True))
    return Grid(caption, [label(str(name)) for name in frame.columns], rows, style=style)


def side_by_side(caption: str, what: str, by_sex: Mapping[Sex, Mapping[str, str]]) -> list[Grid]:
    """A column for each sex, or one column where they all agree. Nothing if there is nothing."""
    keys = list(dict.fromkeys(key for values in by_sex.values() for key in values))
    columns = {str(sex): [values.get(key, "") for key in keys] for sex, values in by_sex.items()}
    first = next(iter(columns.values()), [])
    if all(column == first for column in columns.values()):
        columns = {"both sexes" if len(columns) > 1 else "value": first}
    rows = list(zip(keys, *columns.values(), strict=True))
    return [Grid(caption, [what, *columns], rows, style="facts")] if keys else []


def _is_rows(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, dict) for v in value)


def of_figures(caption: str, by_sex: Mapping[Sex, Mapping[str, Any]]) -> Iterator[Grid]:
    """Figures or notes. A list of records among them becomes a table of its own."""
    single = {
        sex: {
            label(key).replace(".", ": "): number(value)
            for key, value in flatten({k: v for k, v in figures.items() if not _is_rows(v)})
        }
        for sex, figures in by_sex.items()
    }
    yield from side_by_side(caption, "figure", single)
    for sex, figures in by_sex.items():
        for key, value in figures.items():
            if _is_rows(value):
                rows = pd.DataFrame([dict(flatten(row)) for row in value])
                yield of_frame(f"{label(key).capitalize()}, {sex}", rows)


def by_age(
    caption: str, columns: Mapping[tuple[Sex, str], pd.Series], decimals: int | None
) -> Grid:
    """Series by age, under a heading for each sex. ``decimals`` is for the rates of a table."""
    frame = pd.concat(list(columns.values()), axis="columns", ignore_index=True).sort_index()
    texts = [
        cells(frame[position], decimals if name.endswith("order") else None)
        for position, (_, name) in enumerate(columns)
    ]
    sexes = [sex for sex, _ in columns]
    return Grid(
        caption,
        ["age", *(name for _, name in columns)],
        list(zip(map(str, frame.index), *texts, strict=True)),
        [("", 1), *((sex, sexes.count(sex)) for sex in dict.fromkeys(sexes))],
        "rates",
    )


def folded(grid: Grid) -> Grid:
    """A long, narrow table in blocks side by side, as a printed table has it."""
    blocks = min(_MOST_COLUMNS // len(grid.header), -(-len(grid.rows) // _SHORT))
    if blocks < 2:
        return grid
    height = -(-len(grid.rows) // blocks)
    padded = [*grid.rows, *[[""] * len(grid.header)] * (blocks * height - len(grid.rows))]
    rows = [[cell for row in padded[top::height] for cell in row] for top in range(height)]
    return Grid(
        grid.caption, [*grid.header] * blocks, rows, [*grid.groups] * blocks, "rates folded"
    )
