"""Frames as the report's tables: rounded, in the reader's language, the sexes together."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.message import Message, say
from mortality_assets.model.partition import Sex
from mortality_assets.publish.language import Language
from mortality_assets.publish.report.blocks import Table
from mortality_assets.publish.wording import SEX_WORDS, decimals_for
from mortality_assets.stages.chart import Listing

_MOST_COLUMNS, _SHORT = 15, 24
_SIGNIFICANT = 4
#: A heading of fewer letters is a symbol, and needs no room of its own.
_SYMBOL = 4


def cell(value: Any, form: str, words: Language) -> str:
    if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, bool | np.bool_):
        return words(say("yes") if value else say("no"))
    if isinstance(value, str):
        return words(value)
    text = format(value, form).replace("%", " %")
    is_zero = not any(digit in text for digit in "123456789")
    return words.localised(text.lstrip("+-") if is_zero else text).replace("-", "−")


def form_for(column: pd.Series) -> str:
    """A column whole if it is short, else to about four digits."""
    if column.dtype.kind not in "iuf":
        return ""
    name, values = str(column.name), column.dropna().abs()
    typical = values[values > 0].median() if (values > 0).any() else 1.0
    needed = max(_SIGNIFICANT - 1 - math.floor(math.log10(min(typical, 1e9))), 0)
    return f"{'' if name.endswith('year') else ','}.{min(decimals_for(column), needed)}f"


def column_of(values: pd.Series, form: str | None, words: Language) -> list[str]:
    chosen = form_for(values) if form is None else form
    chosen = chosen.removesuffix("d") + ".0f" if chosen.endswith("d") else chosen
    return [cell(value, chosen, words) for value in values.tolist()]


def of_listings(by_sex: Mapping[Sex, Listing], words: Language) -> Table | None:
    """One table. The sexes stand side by side where their rows match, else below one another."""
    first = next(iter(by_sex.values()))
    headings = {name: text for own in by_sex.values() for name, text in own.columns.items()}
    whole = pd.concat([own.frame for own in by_sex.values()], keys=list(by_sex))
    texts = {
        name: column_of(whole[name], first.formats.get(name), words)
        for name in headings
        if name in whole
    }
    frame = pd.DataFrame({n: t for n, t in texts.items() if any(t)}, whole.index, dtype=object)
    if frame.empty:
        return None
    rows = {sex: frame.loc[sex].to_numpy().tolist() for sex in frame.index.unique(0)}
    table = Table(words(first.caption), [words(headings[name]) for name in frame], [])
    own_rows = next(iter(rows.values()))
    if all(other == own_rows for other in rows.values()):
        return folded(replace(table, rows=own_rows))
    return folded(_side_by_side(table, rows, words) or _stacked(table, rows, words))


def _side_by_side(
    table: Table, rows: Mapping[Sex, list[list[str]]], words: Language
) -> Table | None:
    width, first = len(table.header), next(iter(rows.values()))

    def agree(count: int) -> bool:
        return all([r[:count] for r in own] == [r[:count] for r in first] for own in rows.values())

    shared = max(count for count in range(width) if count == 0 or agree(count))
    count = shared + len(rows) * (width - shared)
    is_narrow = max(map(len, table.header[shared:])) < _SYMBOL
    if not shared or count > _MOST_COLUMNS - (0 if is_narrow else 4):
        return None
    return replace(
        table,
        header=[*table.header[:shared], *[*table.header[shared:]] * len(rows)],
        rows=[
            [*alike[0][:shared], *(text for row in alike for text in row[shared:])]
            for alike in zip(*rows.values(), strict=True)
        ],
        groups=[("", shared), *((words(SEX_WORDS[sex]), width - shared) for sex in rows)],
    )


def _stacked(table: Table, rows: Mapping[Sex, list[list[str]]], words: Language) -> Table:
    labelled = [
        [words(SEX_WORDS[sex]) if position == 0 else "", *row]
        for sex, own in rows.items()
        for position, row in enumerate(own)
    ]
    return replace(table, header=["", *table.header], rows=labelled)


def by_age(
    caption: Message,
    columns: Mapping[tuple[str, str], tuple[pd.Series, str | None]],
    words: Language,
    index: str = say("Age"),
) -> Iterator[Table]:
    """Series by age, each with its format, under its group's heading and its own.

    Too many for a page make several tables.
    """
    keys, most = list(columns), _MOST_COLUMNS - 3
    for chosen in (keys[start : start + most] for start in range(0, len(keys), most)):
        series = [columns[key][0] for key in chosen]
        frame = pd.concat(series, axis="columns", ignore_index=True).sort_index().dropna(how="all")
        texts = [column_of(frame[n], columns[key][1], words) for n, key in enumerate(chosen)]
        groups = [group for group, _ in chosen]
        spans = [(words(group), groups.count(group)) for group in dict.fromkeys(groups)]
        table = Table(
            words(caption),
            [words(index), *(words(heading) for _, heading in chosen)],
            list(zip((f"{age:.0f}" for age in frame.index), *texts, strict=True)),
            [("", 1), *spans] if any(groups) else (),
            "rates",
        )
        yield folded(table)


def folded(table: Table) -> Table:
    """A long, narrow table in blocks side by side, as a printed table has it."""
    widths = [max(map(len, column)) + 2 for column in zip(*table.rows, strict=True)]
    room = min(_MOST_COLUMNS // len(table.header), 135 // max(sum(widths), 1))
    blocks = min(room, len(table.rows) // _SHORT + 1) if len(table.rows) > _SHORT else 1
    return (
        replace(table, blocks=max(blocks, 1), style="rates") if len(table.rows) > _SHORT else table
    )


def of_texts(
    caption: str, header: Sequence[str], rows: Sequence[Sequence[str]], words: Language
) -> Table:
    """The rows are worded already."""
    return Table(words(caption), [words(name) for name in header], rows, style="text")
