"""Columns with the same name: blocks side by side, repetitions, or a question."""

from collections.abc import Sequence
from dataclasses import replace

from mortality_assets.sources.core.codes import sex_of
from mortality_assets.sources.core.grid import Grid
from mortality_assets.sources.core.layout import HEADING, UNNAMED, UNUSED, Column
from mortality_assets.sources.core.names import key, rival_columns
from mortality_assets.sources.formats.plain.headers import Headers


def side_by_side(body: Grid, columns: list[Column], headers: Headers) -> list[list[Column]]:
    """The blocks that each have their own ages. Labels that only the first has serve all."""
    request = headers.request
    figures = [column.position for column in columns if request.is_figure(column.name)]
    axes = [column for column in columns if column.name == request.axis]
    ends = [column.position for column in axes[1:]] + [len(body.columns)]
    heads = [
        a for a, end in zip(axes, ends, strict=False) if any(a.position < p < end for p in figures)
    ]
    keys = [
        column for column in columns if not request.is_figure(column.name) and column.name != UNUSED
    ]
    alike = all(
        body.columns[a.position] == body.columns[b.position]
        for a in keys
        for b in keys
        if a.name == b.name
    )
    if len(heads) < 2 or alike:
        return [columns]
    starts = [0]
    for head in heads[1:]:  # A block's labels may stand before its ages.
        before = max(position for position in figures if position < head.position)
        leading = {c.name for c in columns if c.position < heads[0].position}
        starts.append(
            min(
                c.position
                for c in columns
                if c.position > before and (c is head or c.name in leading)
            )
        )
    blocks = [
        [column for column in columns if start <= column.position < end]
        for start, end in zip(starts, [*starts[1:], len(body.columns)], strict=True)
    ]
    shared = [column for column in keys if column.position < heads[0].position]
    return [
        block + [c for c in shared if all(c.name != other.name for other in block)]
        for block in blocks
    ]


def _under_headings(columns: Sequence[Column], headers: Headers) -> Sequence[Column]:
    """Where the same counts stand under each of several upper headers, those are labels."""
    counts = [c for c in columns if c.name in headers.request.measures - headers.request.rates]
    above: dict[str, list[str]] = {}
    for column in counts:
        above.setdefault(column.header.rpartition(" / ")[0], []).append(column.name)
    names = {frozenset(each) for each in above.values()}
    if "" in above or len(above) < 2 or len(names) > 1 or len(names.pop()) < 2:
        return columns
    return [
        replace(c, labels={**c.labels, HEADING: c.header.rpartition(" / ")[0]})
        if c in counts
        else c
        for c in columns
    ]


def distinct(body: Grid, columns: Sequence[Column], headers: Headers) -> list[Column]:
    """One column for each name and sex. Of several, that with our own name as its header wins."""
    rivals: dict[tuple[object, ...], list[Column]] = {}
    for column in _under_headings(columns, headers):
        sexes = {name: sex_of(text) or text for name, text in column.labels.items()}
        rivals.setdefault((column.name, *sorted(sexes.items())), []).append(column)
    kept = rivals.pop((UNUSED,), [])
    for group in rivals.values():
        name = group[0].name
        if name not in (UNNAMED, *headers.request.vocabulary.headers):
            first, *others = group
            kept += [first] + [
                replace(
                    c,
                    name=UNUSED
                    if body.columns[c.position] == body.columns[first.position]
                    else f"{name}_{c.position + 1}",
                )
                for c in others
            ]
            continue
        best = [c for c in group if key(name) in map(key, headers.stems(c.header))] or group
        cells = [body.columns[column.position] for column in best]
        is_figure = headers.request.is_figure(name)
        if len(best) > 1 and (is_figure or any(other != cells[0] for other in cells[1:])):
            wanted = min(headers.request.rates, default=name) if name == UNNAMED else name
            wanted = "q" if name == UNNAMED and "q" in headers.request.rates else wanted
            raise rival_columns(
                body.place,
                wanted,
                [c.header for c in best],
                [c.position for c in best],
                headers.mapped,
            )
        kept.append(best[0])
        kept += [
            replace(c, name=UNUSED, labels={})
            for c in group
            if c is not best[0] and body.columns[c.position] == cells[0]
        ]
    return sorted(kept, key=lambda column: column.position)
