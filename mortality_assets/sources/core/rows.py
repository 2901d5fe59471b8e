"""A file with one header row, of any format and size, as a stream of batches.

``open_rows`` looks only at the top of the file. ``Rows.parts`` cuts it into pieces that threads
or other machines can ``read`` on their own. A ``Rows`` and its parts can be pickled.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mortality_assets.errors import InputError
from mortality_assets.files import Location
from mortality_assets.sources.core import delimited, limits, parquet
from mortality_assets.sources.core.batch import Batch, Conventions
from mortality_assets.sources.core.content import Block, Kind, blocks, kind_of
from mortality_assets.sources.core.grid import Line, is_note, text_column
from mortality_assets.sources.core.names import Vocabulary, listed, missing_column
from mortality_assets.sources.core.workbook import open_workbook
from mortality_assets.study.reading import Reading

BATCH_ROWS = 1 << 16
_NOTE_LINES = 200


class RowGroup(NamedTuple):
    """One row group, or several small ones in a row."""

    numbers: list[int]
    first_row: int
    rows_in_file: int


def _bundled(sizes: list[int]) -> Iterator[RowGroup]:
    """Each part opens the file anew, which must not cost more than reading its rows."""
    numbers, first, end, total = [], 0, 0, sum(sizes)
    for number, size in enumerate(sizes):
        numbers.append(number)
        end += size
        if end - first >= min(4 * BATCH_ROWS, total // 16) or number == len(sizes) - 1:
            yield RowGroup(numbers, first + 1, total)
            numbers, first = [], end


#: A row group of a Parquet file, a block of text, or the name of a sheet.
Part = RowGroup | Block | str


@dataclass(frozen=True, eq=False)
class Rows:
    file: Location
    kind: Kind
    reading: Reading
    #: Each column's header, by its name: ours, or the header in lower case with underscores.
    headers: dict[str, str]
    conventions: Conventions
    positions: dict[str, int]
    #: The header row of a text file, or of each sheet.
    header_lines: dict[str | None, Line] = field(default_factory=dict)
    separator: str = ","

    @property
    def place(self) -> str:
        sheets = [sheet for sheet in self.header_lines if sheet is not None]
        return f"{self.file.name}, sheet {listed(sheets)}" if sheets else self.file.name

    def __contains__(self, name: str) -> bool:
        return name in self.headers

    def require(self, *names: str) -> None:
        for name in names:
            if name not in self:
                raise missing_column(self.place, name, self.headers.values())

    def parts(self) -> Iterator[Part]:
        """In order. Blocks of text hold their bytes, so take only a few ahead."""
        if self.kind == "text":
            yield from blocks(self.file, self.reading.encoding)
        elif self.kind == "workbook":
            yield from filter(None, self.header_lines)
        else:
            with parquet.open_parquet(self.file) as opened:
                about = opened.metadata
                sizes = [about.row_group(n).num_rows for n in range(about.num_row_groups)]
            yield from _bundled(sizes)

    def read(
        self,
        part: Part,
        names: Sequence[str],
        coded: Sequence[str] = (),
        batch_rows: int = BATCH_ROWS,
    ) -> Iterator[Batch]:
        """These columns of one part. Name in ``coded`` those that are wanted as labels."""
        self.require(*names)
        names = list(dict.fromkeys(names))
        if isinstance(part, RowGroup):
            batches = self._row_group(part, names, coded, batch_rows)
        elif isinstance(part, Block):
            batches = self._block(part, names)
        else:
            batches = self._sheet(part, names)
        return (batch for batch in batches if len(batch))

    def batches(self, names: Sequence[str], coded: Sequence[str] = ()) -> Iterator[Batch]:
        for part in self.parts():
            yield from self.read(part, names, coded)

    def scan(self, name: str) -> Iterator[pa.Array]:
        return (batch.column(name) for batch in self.batches([name]))

    def _row_group(
        self, group: RowGroup, names: list[str], coded: Sequence[str], batch_rows: int
    ) -> Iterator[Batch]:
        with parquet.open_parquet(self.file) as opened:
            stored = parquet.plain_headers(opened)
        constants = parquet.folder_columns(self.file, stored)
        wanted = [self.headers[name] for name in names if self.headers[name] in stored]
        as_codes = [self.headers[name] for name in coded if self.headers.get(name) in wanted]
        first = group.first_row
        with parquet.open_parquet(self.file, as_codes) as opened:
            for read in opened.iter_batches(batch_rows, group.numbers, wanted, use_threads=False):
                columns = {}
                for name in names:
                    header = self.headers[name]
                    if header in constants:
                        value = pa.scalar(constants[header] or None, pa.string())
                        columns[name] = pa.repeat(value, read.num_rows)
                    elif header in as_codes and pa.types.is_dictionary(read[header].type):
                        read[header].dictionary.cast(pa.string()).validate(full=True)
                        columns[name] = read[header]
                    else:
                        columns[name] = parquet.simple(read[header])
                end = first + read.num_rows
                yield Batch(self, columns, range(first, end), (end - 1) / group.rows_in_file)
                first = end

    def _block(self, block: Block, names: list[str]) -> Iterator[Batch]:
        header = self.header_lines[None]
        block = delimited.between(self.file, block, self.separator, header, _NOTE_LINES)
        wanted = [self.positions[name] for name in names]
        columns = delimited.tidy_columns(block, self.separator, len(header.cells), wanted)
        if columns is None or self._repeats_header(names[0], columns[0]):
            lines = delimited.lines_of(self.file, block, self.separator)
            yield self._from_lines(lines, header, names, block.done)
            return
        rows = range(block.first_line, block.first_line + block.lines)
        batch = Batch(self, dict(zip(names, columns, strict=True)), rows, block.done)
        if _filled(columns).false_count:
            width = len(header.cells)
            every = delimited.tidy_columns(block, self.separator, width, range(width))
            filled = _filled(every or columns)
            kept = {name: column.filter(filled) for name, column in batch.columns.items()}
            batch = Batch(self, kept, batch.rows[filled.to_numpy(False)], block.done)
        yield batch

    def _repeats_header(self, name: str, column: pa.Array) -> bool:
        return bool(pc.equal(column, self.headers[name]).true_count)

    def _sheet(self, sheet: str, names: list[str]) -> Iterator[Batch]:
        header = self.header_lines[sheet]
        with open_workbook(self.file) as book:
            lines = (line for line in book.lines(sheet) if line.number > header.number)
            chunk = list(islice(lines, BATCH_ROWS // 4))
            while following := list(islice(lines, BATCH_ROWS // 4)):
                yield self._from_lines(chunk[:-_NOTE_LINES], header, names, 0.0)
                chunk = chunk[-_NOTE_LINES:] + following
            while chunk and is_note(chunk[-1].cells, len(self.headers)):
                chunk.pop()
            yield self._from_lines(chunk, header, names, 1.0)

    def _from_lines(
        self, lines: Iterable[Line], header: Line, names: list[str], done: float
    ) -> Batch:
        width = len(header.cells)
        wanted = [self.positions[name] for name in names]
        numbers, rows = [], []
        for number, cells in lines:
            if cells == header.cells or (cells[0].startswith("#") and len(cells) < width / 2):
                continue
            if self.kind == "text" and any(cells[width:]):
                raise too_many_cells(self.place, number, len(cells), width)
            numbers.append(number)
            rows.append([cells[i] if i < len(cells) else "" for i in wanted])
        columns = {name: text_column(row[i] for row in rows) for i, name in enumerate(names)}
        return Batch(self, columns, np.array(numbers, np.int64), done)


def _filled(columns: Sequence[pa.Array]) -> pa.Array:
    return reduce(pc.or_, (column.is_valid() for column in columns))


def too_many_cells(place: str, row: int, count: int, width: int) -> InputError:
    return InputError(
        f"{place}, row {row}: {count} cells, but the header has {width}. Put quotation marks "
        "around a cell that holds the separator, such as a decimal comma, or add the header."
    )


def _header(lines: Iterator[Line], vocabulary: Vocabulary, reading: Reading) -> tuple[int, Line]:
    """The first row that names most of our columns, and how many."""
    scored = [
        (vocabulary.score(line.cells, reading.columns), line)
        for line in islice(lines, limits.HEAD_ROWS)
    ]
    return max(scored, key=lambda pair: pair[0], default=(0, Line(0, [])))


def _sheet_headers(
    file: Location, vocabulary: Vocabulary, reading: Reading
) -> tuple[dict[str | None, Line], str]:
    with open_workbook(file) as book:
        found = {s: _header(book.lines(s), vocabulary, reading) for s in book.sheets(reading.sheet)}
        serial_dates = book.serial_dates
    best = max((score for score, _ in found.values()), default=0)
    chosen = {s: line for s, (score, line) in found.items() if reading.sheet or score == best}
    if len(chosen) > 1 and not reading.sheet and best > 1:
        raise InputError(
            f"{file.name}: the sheets {listed(chosen)} could each hold the data. "
            "Set 'sheet' to one of them, or to a list of those that belong together."
        )
    if reading.sheet and len({tuple(line.cells) for line in chosen.values()}) > 1:
        raise InputError(
            f"{file.name}: the sheets {listed(chosen)} have different headers. "
            "Make them the same, or save each sheet as a file."
        )
    return dict(chosen.items()), serial_dates


def open_rows(file: Location, reading: Reading, vocabulary: Vocabulary) -> Rows:
    """Find the format, the header and the columns' names."""
    kind, separator, serial_dates = kind_of(file), ",", None
    header_lines: dict[str | None, Line] = {}
    if kind == "xml":
        raise InputError(f"{file.name}: is XML. Give a text file, a workbook or Parquet.")
    if kind == "parquet":
        with parquet.open_parquet(file) as opened:
            cells = parquet.plain_headers(opened)
        cells += parquet.folder_columns(file, cells)
    else:
        if kind == "workbook":
            header_lines, serial_dates = _sheet_headers(file, vocabulary, reading)
        else:
            separator = delimited.find_separator(
                file, reading, lambda row: vocabulary.score(row, reading.columns)
            )
            lines = delimited.lines(file, reading, separator)
            header_lines[None] = _header(lines, vocabulary, reading)[1]
        cells = next((line.cells for line in header_lines.values()), [])
    if not cells:
        raise InputError(f"{file.name}: is empty. Give a file with a header and rows of data.")
    names = vocabulary.resolve(file.name, cells, reading.columns)
    positions = {name: position for position, name in enumerate(names) if name}
    headers = {name: cells[position] for name, position in positions.items()}
    witnesses = tuple(n for n in headers if n in vocabulary.headers and not n.endswith("_id"))
    conventions = Conventions(witnesses, serial_dates, separator)
    return Rows(file, kind, reading, headers, conventions, positions, header_lines, separator)
