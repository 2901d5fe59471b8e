"""A long table: one column holds all figures, and another says which figure each is."""

from collections.abc import Iterator, Sequence

import numpy as np

from mortality_assets.message import say
from mortality_assets.sources.core.body import has_axis
from mortality_assets.sources.core.codes import labels
from mortality_assets.sources.core.grid import Grid
from mortality_assets.sources.core.layout import UNNAMED, Column
from mortality_assets.sources.core.names import key, listed
from mortality_assets.sources.core.remarks import leave_out
from mortality_assets.sources.formats.plain.columns import columns_of
from mortality_assets.sources.formats.plain.headers import Headers

_VALUES = {"value", "values", "obsvalue", "figure", "wert", "werte"}
_MOST_FIGURES = 50

Part = tuple[Grid, list[Column], set[str]]


def _named(body: Grid, column: Column, headers: Headers) -> dict[str, str]:
    """The texts of a column that name one of our figures, and that figure."""
    texts = set(labels(body.columns[column.position]).texts)
    names = (
        {t: headers.names([t]) & headers.request.measures for t in texts}
        if len(texts) <= _MOST_FIGURES
        else {}
    )
    return {text: own.pop() for text, own in sorted(names.items()) if own}


def by_figure(
    body: Grid, columns: Sequence[Column], parts: list[list[str]], headers: Headers
) -> Iterator[Part]:
    """The rows of each figure, as if its name stood above the values. Nothing for other tables."""
    request = headers.request
    values = [column for column in columns if key(column.header) in _VALUES]
    if len(values) != 1 or any(c.name in request.measures for c in columns):
        return
    own = [c for c in columns if c.name not in (UNNAMED, *request.vocabulary.headers)]
    naming = [(c, named) for c in own if c is not values[0] and (named := _named(body, c, headers))]
    if len(naming) != 1:
        return
    column, named = naming[0]
    positions, texts = labels(body.filled(column.position))
    of_rows = np.array(texts, object)[positions]
    has_value = body.columns[values[0].position].is_valid().to_numpy(False)
    is_data = np.zeros(len(body), bool)
    for axis in (c for c in columns if c.name == request.axis):
        is_data |= has_axis(body.columns[axis.position], request)
    if (has_value & is_data & (of_rows == "")).any():
        return
    # Totals and notes go with a figure that is read, so that they are accounted for there.
    read = [
        text for text, name in named.items() if request.stand_ins.get(name) not in named.values()
    ]
    of_rows[of_rows == ""] = read[0]
    if others := sorted(set(of_rows[has_value]) - set(named)):
        said = say("The rows for {names} hold figures that we do not use.", names=listed(others))
        leave_out(body.place, said)
    if others := [text for text in named if text not in read]:
        said = say("The rows for {names} are not needed.", names=listed(others))
        leave_out(body.place, said, harmless=True)
    for text in read:
        rows = body.only(of_rows == text).without({column.position})
        renamed = {values[0].position: [text], column.position: []}
        yield rows, *columns_of(rows, [renamed.get(i, own) for i, own in enumerate(parts)], headers)
