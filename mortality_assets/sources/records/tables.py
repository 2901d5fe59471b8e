"""The tables of records in a file: its header, or those of its sheets."""

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import NamedTuple

from mortality_assets.errors import InputError
from mortality_assets.files import Location
from mortality_assets.message import say
from mortality_assets.sources.core import delimited, limits, parquet
from mortality_assets.sources.core.batch import Conventions
from mortality_assets.sources.core.content import Kind, kind_of
from mortality_assets.sources.core.grid import Line
from mortality_assets.sources.core.names import (
    Vocabulary,
    key,
    listed,
    looks_like_data,
    positions_named,
)
from mortality_assets.sources.core.remarks import Question, leave_out
from mortality_assets.sources.core.workbook import open_workbook
from mortality_assets.sources.records.headers import EXIT_COLUMNS, RECORDS
from mortality_assets.sources.records.rows import Rows
from mortality_assets.study.reading import Reading

#: A sheet whose header names so many of our columns may hold records.
_ENOUGH_COLUMNS = 3


class _Top(NamedTuple):
    """The first rows of a text file or a sheet."""

    lines: list[Line]
    #: The first of them that names most of our columns, and how many.
    header: Line
    score: int

    @classmethod
    def of(cls, lines: Iterable[Line], vocabulary: Vocabulary, reading: Reading) -> "_Top":
        lines = list(islice(lines, limits.HEAD_ROWS))
        scored = [(line, vocabulary.score(line.cells, reading.columns)) for line in lines]
        return cls(lines, *max(scored, key=lambda pair: pair[1], default=(Line(0, []), 0)))

    def continues(self, other: "_Top") -> bool:
        """Whether these are further rows under the other's header."""
        width = len(other.header.cells)
        first = self.lines[0].cells if self.lines else []
        return self.score < 2 and width / 2 < len(first) <= width and looks_like_data(first)

    def account_for_title(self, place: str) -> None:
        if above := [line for line in self.lines if line.number < self.header.number]:
            wide = any(sum(map(bool, a.cells)) > len(self.header.cells) / 2 for a in above)
            said = say("The {count} row(s) above the header are no records.", count=len(above))
            leave_out(place, said, harmless=not wide)


def _own(columns: Mapping[str, str], headers: list[str]) -> dict[str, str]:
    """The part of a column map that is meant for a table with these headers."""
    return {n: h for n, h in RECORDS.facing(columns).items() if positions_named(h, headers)}


def _rows(
    file: Location,
    kind: Kind,
    header: Line,
    reading: Reading,
    vocabulary: Vocabulary,
    *,
    sheet: str | None = None,
    separator: str = ",",
    serial_dates: str | None = None,
    shared_map: bool,
) -> Rows:
    cells = header.cells
    if not cells:
        raise InputError(f"{file.name}: is empty. Give a file with a header and rows of data.")
    if vocabulary.score(cells, reading.columns) < 2 and looks_like_data(cells):
        raise InputError(
            f"{file.name}: has no header, for its first row holds data. Add a row that names the "
            "columns, such as policy_id, sex, birth_date, issue_date, exit_date, exit_reason."
        )
    columns = _own(reading.columns, cells) if shared_map else reading.columns
    names = vocabulary.resolve(file.name, cells, columns, reading.leave_out)
    positions = {name: position for position, name in enumerate(names) if name}
    headers = {name: cells[position] for name, position in positions.items()}
    witnesses = tuple(n for n in headers if n in vocabulary.headers and not n.endswith("_id"))
    conventions = Conventions(witnesses, serial_dates, separator, personal=True)
    return Rows(file, kind, reading, headers, conventions, positions, header, sheet, separator)


def _unasked(file: Location, tops: dict[str, _Top], reading: Reading) -> list[str]:
    """The one sheet with records, or one of policies in force beside one of exits."""
    best = max(tops, key=lambda title: tops[title].score)
    enough = max(2, min(_ENOUGH_COLUMNS, tops[best].score))
    found = [t for t, top in tops.items() if t == best or top.score >= enough]
    continued = [t for t, top in tops.items() if t not in found and top.continues(tops[best])]
    if continued:
        raise Question(
            file.name,
            f"the sheets {listed(continued)} have no header, and may continue {best!r}.",
            {"sheet": [*found, *continued]},
            {"sheet": best},
        )
    names = (
        RECORDS.resolve(file.name, cells, _own(reading.columns, cells))
        for cells in (tops[title].header.cells for title in found)
    )
    if len(found) > 1 and sorted(EXIT_COLUMNS.isdisjoint(own) for own in names) != [False, True]:
        raise Question(
            file.name,
            f"the sheets {listed(found)} could each hold the data, or belong together.",
            {"sheet": found},
            *({"sheet": title} for title in found),
        )
    return found


def _sheets(
    file: Location, reading: Reading, vocabulary: Vocabulary, shared_map: bool
) -> list[Rows]:
    unwanted = {key(name) for name in reading.leave_out or ()}
    with open_workbook(file) as book:
        tops = {title: _Top.of(book.lines(title), vocabulary, reading) for title in book.titles}
        titles = [title for title in book.sheets(reading.sheet) if key(title) not in unwanted]
        serial_dates = book.serial_dates
    if not titles:
        raise InputError(f"{file.name}: has no visible sheet. Set 'sheet' to a hidden one.")
    if not reading.sheet:
        titles = _unasked(file, {title: tops[title] for title in titles}, reading)
    for title, top in tops.items():
        if title not in titles and top.lines:
            has_figures = any(looks_like_data(line.cells) for line in top.lines)
            is_meant = bool(reading.sheet) or key(title) in unwanted
            said = say("The sheet '{title}' is not read.", title=title)
            leave_out(file.name, said, harmless=is_meant or not has_figures)
    best, tables = max((tops[title] for title in titles), key=lambda top: top.score), []
    for title in titles:
        header = tops[title].header
        if tops[title].continues(best):
            header = Line(0, best.header.cells)
        rows = _rows(
            file,
            "workbook",
            header,
            reading,
            vocabulary,
            sheet=title,
            serial_dates=serial_dates,
            shared_map=shared_map or len(titles) > 1,
        )
        tops[title]._replace(header=header).account_for_title(rows.place)
        tables.append(rows)
    return tables


def open_tables(
    file: Location, reading: Reading, vocabulary: Vocabulary = RECORDS, shared_map: bool = False
) -> list[Rows]:
    """Find the format, the headers and the columns' names. Only the top of the file is read.

    A ``shared_map`` of columns also serves files of another kind, so this one may lack some.
    """
    kind = kind_of(file)
    if kind == "xml":
        raise InputError(f"{file.name}: is XML. Give a text file, a workbook or Parquet.")
    if kind == "workbook":
        return _sheets(file, reading, vocabulary, shared_map)
    if kind == "parquet":
        with parquet.open_parquet(file) as opened:
            cells = parquet.plain_headers(opened)
        cells += parquet.folder_columns(file, cells)
        return [_rows(file, kind, Line(0, cells), reading, vocabulary, shared_map=shared_map)]
    separator = delimited.find_separator(
        file, reading, lambda row: vocabulary.score(row, reading.columns)
    )
    top = _Top.of(delimited.lines(file, reading, separator), vocabulary, reading)
    rows = _rows(
        file, kind, top.header, reading, vocabulary, separator=separator, shared_map=shared_map
    )
    top.account_for_title(file.name)
    return [rows]
