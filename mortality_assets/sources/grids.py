"""What a grid holds: the layout of a statistical office, or else a plain table."""

from dataclasses import replace

from mortality_assets.errors import InputError
from mortality_assets.sources.core.grid import Grid
from mortality_assets.sources.core.layout import UNUSED, GridLayout, Request
from mortality_assets.sources.core.names import positions_named
from mortality_assets.sources.core.remarks import collecting, pass_on
from mortality_assets.sources.formats import offices, plain
from mortality_assets.sources.formats.plain.missing import lacking_column
from mortality_assets.sources.formats.plain.turned import turned
from mortality_assets.study.reading import Reading


def _without_columns(layout: GridLayout, reading: Reading) -> GridLayout:
    """An office's layout after the setting ``leave_out``."""
    headers = {column.position: column.header for column in layout.columns}
    cells = [headers.get(position, "") for position in range(len(layout.body.columns))]
    meant = {name: positions_named(name, cells) for name in reading.leave_out or ()}
    gone = {position for positions in meant.values() for position in positions}
    columns = [replace(c, name=UNUSED) if c.position in gone else c for c in layout.columns]
    found = {name for name, positions in meant.items() if positions}
    # An office's format has its own use for 'columns'.
    found |= {*reading.columns, *reading.columns.values()}
    return replace(layout, columns=columns, found=frozenset(found))


def recognised(grid: Grid, request: Request, reading: Reading) -> list[GridLayout]:
    if not len(grid) or not grid.columns:
        raise InputError(f"{grid.place}: is empty. Give a table with a header and rows of data.")
    try:
        with collecting() as remarks:
            layouts = _as_it_stands(grid, request, reading)
    except InputError:
        if request.axis != "age" or (other := turned(grid)) is None:
            raise
        return _as_it_stands(other, request, reading)
    pass_on(remarks)
    return layouts


def _as_it_stands(grid: Grid, request: Request, reading: Reading) -> list[GridLayout]:
    layouts = [_without_columns(each, reading) for each in offices.layouts(grid, reading) or ()]
    layouts = layouts or plain.layouts(grid, request, reading)
    for layout in layouts:
        names = layout.names.union(*(column.labels for column in layout.columns))
        lacking = request.axis if request.axis not in names else request.lacks(names)
        if lacking and layout.form == "plain":
            raise lacking_column(layout, lacking, request, reading)
        if lacking:
            raise InputError(
                f"{grid.place}: this {layout.form} file has no '{lacking}', so it cannot serve as "
                f"{request.kind}. Download a table by single years of age that has it."
            )
    return layouts
