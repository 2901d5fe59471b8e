"""The question to ask when a column is missing: which of the unknown ones could be it."""

import numpy as np

from mortality_assets.errors import InputError
from mortality_assets.sources.core.codes import labels
from mortality_assets.sources.core.keys import age_of
from mortality_assets.sources.core.layout import UNUSED, Column, GridLayout, Request
from mortality_assets.sources.core.names import (
    headers_listed,
    may_be_a_record,
    missing_column,
    positions_named,
    shown,
    unknown_header,
)
from mortality_assets.sources.core.numbers import decimal_mark, to_numbers
from mortality_assets.sources.core.remarks import Question
from mortality_assets.sources.core.units import split_unit
from mortality_assets.study.reading import Reading


def _could_be(layout: GridLayout, column: Column, name: str, request: Request) -> bool:
    cells = layout.body.columns[column.position][:1000].drop_null()
    stated = split_unit(column.header)
    if not request.is_figure(name):
        ages = [age_of(text) for text in labels(cells).texts]
        is_age = sum(1 for age in ages if age and age.years <= 150) > len(ages) / 2
        return name == "age" and is_age and not stated.has_unit
    values = to_numbers(cells, lambda: decimal_mark(cells) or ".").values
    values = values[~np.isnan(values)]
    if len(values) <= len(cells) / 2 or stated.unit(request.is_rate(name)) is None:
        return False
    return name != "q" or stated.has_unit or bool(values.max() <= 1)


def lacking_column(layout: GridLayout, name: str, request: Request, reading: Reading) -> InputError:
    place, headers = layout.body.place, [column.header for column in layout.columns]
    mapped = request.vocabulary.facing(reading.columns)
    if name in mapped and mapped[name] not in layout.found:
        return unknown_header(place, "columns", mapped[name], headers)
    known = {UNUSED, *request.vocabulary.headers}
    unknown = [column for column in layout.columns if column.name not in known]
    for column in unknown if not may_be_a_record(headers) else ():
        texts = labels(layout.body.columns[column.position][:1000]).texts
        if len(set(map(request.vocabulary.name, texts)) & request.measures) > 1:
            return InputError(
                f"{place}: the column {shown(column.header)} says which figure each row holds. "
                "Write it in every row and head the figures 'value', or give each figure a "
                "column of its own."
            )
    choices = [column for column in unknown if _could_be(layout, column, name, request)]
    cause = f"no column '{name}' among {headers_listed(headers)}."
    if not choices or may_be_a_record(headers):
        return missing_column(place, name, headers)
    cause += " Add it, unless one of these is it."
    wanted = [
        c.header if len(positions_named(c.header, headers)) == 1 else f"#{c.position + 1}"
        for c in choices
    ]
    # Under each sex the same rows of a stacked header, which then choose the column for both.
    lowest = [column.header.rpartition(" / ")[2] for column in choices]
    if all(lowest.count(text) == 2 for text in lowest):
        wanted = list(dict.fromkeys(lowest))
    return Question(place, cause, *({"columns": mapped | {name: each}} for each in wanted))
