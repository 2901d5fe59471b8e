"""A table with one header row, of any format and size, as a stream of batches.

``Rows.parts`` cuts it into pieces that threads or other machines can ``read`` on their own.
A ``Rows`` and its parts can be pickled.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mortality_assets.files import Location
from mortality_assets.message import say
from mortality_assets.sources.core import delimited, parquet
from mortality_assets.sources.core.batch import Batch, Conventions
from mortality_assets.sources.core.content import Block, Kind, blocks
from mortality_assets.sources.core.grid import Line, is_note, text_column, too_many_cells
from mortality_assets.sources.core.names import key, missing_column
from mortality_assets.sources.core.remarks import leave_out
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
    #: The header row. Its number is 0 where the table itself has none.
    header: Line
    sheet: str | None = None
    separator: str = ","
    #: The sex of all its lives, where the name of the sheet or the file gives it.
    sex: str | None = None

    @property
    def has_sex(self) -> bool:
        return "sex" in self or self.sex is not None

    @property
    def place(self) -> str:
        return self.file.name if self.sheet is None else f"{self.file.name}, sheet {self.sheet!r}"

    def __contains__(self, name: str) -> bool:
        return name in self.headers

    def means(self, setting: str, name: str) -> bool:
        """Whether a word in the settings means this column: its name or its header, in any case."""
        return key(setting) in (key(name), key(self.headers[name]))

    def require(self, *names: str) -> None:
        for name in names:
            if name not in self:
                raise missing_column(self.place, name, self.headers.values())

    def parts(self) -> Iterator[Part]:
        """In order. Blocks of text hold their bytes, so take only a few ahead."""
        if self.kind == "text":
            yield from blocks(self.file, self.reading.encoding)
        elif self.sheet is not None:
            yield self.sheet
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
        header, end = self.header, block.first_line + block.lines
        block = delimited.between(self.file, block, self.separator, header, _NOTE_LINES)
        self._leave_out_notes(block.first_line + block.lines, end - 1)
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
        header = self.header
        with open_workbook(self.file) as book:
            lines = (line for line in book.filled_lines(sheet) if line.number > header.number)
            chunk = list(islice(lines, BATCH_ROWS // 4))
            while following := list(islice(lines, BATCH_ROWS // 4)):
                yield self._from_lines(chunk[:-_NOTE_LINES], header, names, 0.0)
                chunk = chunk[-_NOTE_LINES:] + following
            notes = []
            while chunk and is_note(chunk[-1].cells, len(self.headers)):
                notes.append(chunk.pop().number)
            self._leave_out_notes(min(notes, default=1), max(notes, default=0))
            yield self._from_lines(chunk, header, names, 1.0)

    def _leave_out_notes(self, first: int, last: int) -> None:
        if first <= last:
            said = say(
                "Rows {first} to {last}, below the records, are notes or totals.",
                first=first,
                last=last,
            )
            leave_out(self.place, said, harmless=True)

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
