"""Reading files to figures, under the user's settings."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.files import Location
from mortality_assets.message import say
from mortality_assets.model.arrays import Floats
from mortality_assets.sources.core import limits
from mortality_assets.sources.core.account import leave_out_columns
from mortality_assets.sources.core.body import DataRows, body_of, figure_name
from mortality_assets.sources.core.codes import DASHES
from mortality_assets.sources.core.layout import (
    HEADING,
    UNNAMED,
    UNUSED,
    Column,
    GridLayout,
    Request,
)
from mortality_assets.sources.core.names import key, listed, own_name, shown, unknown_header
from mortality_assets.sources.core.numbers import among, matches
from mortality_assets.sources.core.remarks import assume
from mortality_assets.sources.core.units import UNITS, Unit
from mortality_assets.sources.figures import LAST_AGE, MEASURE, ROW, SOURCE, VALUE, Figures
from mortality_assets.sources.labels import (
    holds_numbers,
    labels_given,
    labels_in,
    labels_meant,
    needed_labels,
    spellings,
)
from mortality_assets.sources.sheets import layouts_of
from mortality_assets.study.reading import Reading


class Understood(NamedTuple):
    """How some files were read."""

    request: Request
    figures: Figures


_watched: ContextVar[list[Understood] | None] = ContextVar("understood", default=None)


@contextmanager
def watching() -> Iterator[list[Understood]]:
    """How each reader understands its files meanwhile, even if it then refuses them."""
    seen: list[Understood] = []
    token = _watched.set(seen)
    try:
        yield seen
    finally:
        _watched.reset(token)


def unit_of(column: Column, request: Request, reading: Reading) -> Unit:
    names = {column.name, column.header, *(request.rates if column.name == UNNAMED else ())}
    for name, unit in reading.units.items():
        if key(name) in map(key, names):
            return UNITS[unit]
    stated = UNITS[reading.unit or "one"].power if request.is_rate(column.name) else 0
    return Unit(column.power or stated, column.per_year)


def _values(
    body: DataRows, column: Column, layout: GridLayout, request: Request, unit: Unit
) -> Floats:
    name = figure_name(column)
    is_rate = request.is_rate(column.name)
    values, wrong = body.batch.numbers(name, unit.power)
    cells = body.batch.column(name)
    if layout.form == "GENESIS":
        wrong = wrong & ~among(cells, frozenset({"x", "/"}))
    if not is_rate:
        wrong = wrong | matches(cells, "[%‰]$")
    if wrong.any():
        raise body.batch.fault(
            name,
            int(wrong.argmax()),
            "is no number, or is written unlike the rest of its column. Correct it, or set "
            "'decimal' to the decimal mark.",
        )
    # A dash is "nothing": no deaths or lives, but never a rate of zero.
    return (values if is_rate else np.where(among(cells, DASHES), 0.0, values)) / unit.per_year


def _label_named(figures: Figures, wanted: str) -> str | None:
    """The label that a setting calls by our name or by its header, in any case."""
    by_header = {key(header): name for name, header in figures.names.items()}
    names = (own_name(wanted), by_header.get(key(wanted)), f"#{own_name(wanted)}")
    return next(
        (n for n in names if n and n in figures.frame and (n[0] != "#" or n == HEADING)), None
    )


def _selected(figures: Figures, reading: Reading) -> Figures:
    for wanted, label in reading.where.items():
        if (name := _label_named(figures, wanted)) is None:
            raise InputError(
                f"{figures.files}: 'where' names {shown(wanted)}, but the labels are "
                f"{listed(n for n in figures.frame if not n.startswith('#'))}. Correct it."
            )
        column = figures.frame[name].fillna("").astype(str).str.removesuffix(".0")
        present = list(column.unique())
        if not (fitting := labels_meant(label, present, name)):
            raise InputError(
                f"{figures.files}: no row has {wanted} {shown(label)}. "
                f"Set 'where' to one of {listed(filter(None, present))}."
            )
        # A file without this label is not affected.
        keep = column.isin(fitting) | figures.frame[name].isna()
        reason = say("'where' keeps only {name} {label}", name=wanted, label=shown(label))
        figures = replace(figures.only(keep, reason, harmless=True), left_out=figures.left_out)
    lost = [
        n for n in figures.frame if n not in (VALUE, LAST_AGE) and figures.frame[n].isna().all()
    ]
    return replace(figures, frame=figures.frame.drop(columns=lost))


def _check_settings(
    figures: Figures, layouts: Sequence[GridLayout], request: Request, reading: Reading
) -> None:
    """Every column that a setting names is in at least one of the files."""
    found = frozenset().union(*(layout.found for layout in layouts))
    columns = [column for layout in layouts for column in layout.columns]
    known = {key(text) for column in columns for text in (column.name, column.header)}
    known |= {
        key(name)
        for name in [*figures.frame, *(request.rates if UNNAMED in figures.measures else ())]
    }
    wrong: dict[str, Iterable[str]] = {
        "columns": (
            h for h in request.vocabulary.facing(reading.columns).values() if h not in found
        ),
        "leave_out": (name for name in reading.leave_out or () if name not in found),
        "codes": (name for name in reading.codes if key(name) not in known),
        "units": (name for name in reading.units if key(name) not in known),
    }
    for setting, names in wrong.items():
        for name in names:
            raise unknown_header(figures.files, setting, name, figures.headers)


def _with_plain_labels(figures: Figures, request: Request, reading: Reading) -> Figures:
    """One spelling for each label, and no labels that are really further figures."""
    frame = figures.frame
    own = [name for name in figures.groups if name not in request.vocabulary.headers]
    named = {
        _label_named(figures, name) for name in [*reading.columns, *reading.where, *reading.codes]
    }
    rows = int(frame[SOURCE].value_counts().max())
    numbers = [name for name in own if name not in named and holds_numbers(frame[name])]
    counts = {name: frame[name].nunique() for name in numbers}
    fractions = [n for n in numbers if frame[n].dropna()[:1000].str.contains(r"[.,]\d*[1-9]").any()]
    varied = [
        n for n in numbers if counts[n] > min(max(2, rows / 2), 12 if n in fractions else 1000)
    ]
    varied += [n for n in fractions if n not in varied and re.match("exp(ected|dth)|erwartet", n)]
    keys = [name for name in frame if name not in (*varied, VALUE, ROW, SOURCE)]
    needed = needed_labels(
        frame, keys, [n for n in varied if n not in fractions or counts[n] <= 12]
    )
    if unused := [name for name in varied if name not in needed]:
        leave_out_columns(figures.files, [figures.names.get(name, name) for name in unused])
        figures = replace(figures, frame=frame.drop(columns=unused))
    if len(figures.groups) > limits.GROUP_COLUMNS:
        raise limits.beyond(
            figures.files,
            f"more than {limits.GROUP_COLUMNS} columns to group by",
            "Name those that are not needed in 'leave_out'.",
        )
    for name in figures.groups:
        if others := spellings(figures.frame[name]):
            figures = replace(figures, frame=figures.frame.replace({name: others}))
            message = say(
                "In the column {name}, {others} are taken as other spellings of {usual}.",
                name=shown(name),
                others=listed(others),
                usual=listed(dict.fromkeys(others.values())),
            )
            assume(figures.files, message, harmless=True)
    return figures


def figures_in(layouts: Sequence[GridLayout], request: Request, reading: Reading) -> Figures:
    pieces = []
    sources: list[tuple[str, str]] = []
    left_out: Counter[str] = Counter()
    texts: dict[str, tuple[str, ...]] = {}
    for layout in layouts:
        body, place = body_of(layout, request, reading), layout.body.place
        if not len(body.batch):
            raise InputError(f"{place}: has a header but no rows of data. Add them.")
        labels = labels_given(place, layout.labels, reading)
        for name in body.labels:
            labels |= labels_in(body, name, request)
        for column in body.figures:
            own = {
                MEASURE: column.name,
                VALUE: _values(body, column, layout, request, unit_of(column, request, reading)),
                ROW: body.batch.rows,
                SOURCE: len(sources),
            }
            pieces.append(pd.DataFrame(labels | labels_given(place, column.labels, reading) | own))
            sources.append((place, column.header))
        left_out += Counter({"total": body.totals})
        texts[place] = tuple(dict.fromkeys([*texts.get(place, ()), *layout.texts]))
    columns = [column for layout in layouts for column in layout.columns]
    figures = Figures(
        pd.concat(pieces, ignore_index=True),
        sources,
        left_out,
        tuple(dict.fromkeys(layout.form for layout in layouts)),
        frozenset(each.exposure_kind for each in layouts if each.names & {"exposure", "stock"}),
        tuple(dict.fromkeys(column.header for column in columns)),
        texts,
        layouts,
        reading.where,
        {column.name: column.header for column in columns if column.name != UNUSED},
    )
    if (seen := _watched.get()) is not None:
        seen.append(Understood(request, figures))
    _check_settings(figures, layouts, request, reading)
    return _selected(_with_plain_labels(figures, request, reading), reading)


def read_figures(files: Sequence[Location], request: Request, reading: Reading) -> Figures:
    """A label that a file lacks is NaN in its rows."""
    if not files:
        raise InputError(f"No file is given for the {request.kind}. Name one.")
    request.vocabulary.check_names(reading.columns)
    layouts = [layout for file in files for layout in layouts_of(file, request, reading)]
    return figures_in(layouts, request, reading)
