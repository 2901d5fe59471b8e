"""Text with separators. pyarrow reads a tidy block, and the csv module any other."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc

from mortality_assets.errors import InputError
from mortality_assets.files import Location
from mortality_assets.sources.core import limits
from mortality_assets.sources.core.content import Block, blocks
from mortality_assets.sources.core.grid import Line, is_note
from mortality_assets.study.reading import Reading

_SEPARATORS = ("\t", ";", "|", ",", " ")
_SAMPLE_BYTES = 1 << 16
_PADDING = " \t\xa0\u200b\u202f\u3000"


def _cell(text: str) -> str:
    text = text.strip().strip(_PADDING)
    # Excel's way to keep leading zeros.
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def _split(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row, with the number of lines before it."""
    if separator == " ":
        text = re.sub(r"(?m)^ +| +(?=\r?$)", "", re.sub(r"[ \t]+", " ", text))
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    before = 0
    for cells in reader:
        yield before, cells
        before = reader.line_num


def lines_of(file: Location, block: Block, separator: str) -> Iterator[Line]:
    number = block.first_line
    try:
        for before, cells in _split(block.data.decode().replace("\r\r\n", "\n"), separator):
            number = block.first_line + before
            limits.check_width(f"{file.name}, row {number}", len(cells))
            if any("\n" in cell and _holds_rows(cell, separator) for cell in cells):
                raise csv.Error
            if any(cells := [_cell(cell) for cell in cells]):
                yield Line(number, cells)
    except csv.Error:
        raise InputError(
            f"{file.name}, near row {number}: a quotation mark is never closed, or a cell has "
            f"more than {limits.CELL_CHARACTERS:,} characters. Close or remove the mark."
        ) from None


def _holds_rows(cell: str, separator: str) -> bool:
    """Whether a quoted cell has swallowed rows of data."""
    mark = re.escape(separator)
    row = rf"{mark}\s?\d[\d.,/-]{{0,30}}(?:{mark}|$)"
    return separator != " " and any(re.search(row, line) for line in cell.split("\n")[1:])


def lines(file: Location, reading: Reading, separator: str) -> Iterator[Line]:
    """The rows of a small file, or the first rows of a large one."""
    size = 0
    for block in blocks(file, reading.encoding, 4 * _SAMPLE_BYTES):
        size += len(block.data)
        if size > limits.WHOLE_FILE_BYTES or block.first_line > limits.WHOLE_FILE_ROWS:
            raise limits.beyond(
                file.name,
                f"more than {limits.WHOLE_FILE_ROWS:,} lines or "
                f"{limits.WHOLE_FILE_BYTES // limits.MEGABYTE} MB of text",
                "Only policy records may be larger. Split the file.",
            )
        if block.data.strip(f"{separator} \r\n".encode()):
            yield from lines_of(file, block, separator)


def find_separator(file: Location, reading: Reading, score: Callable[[list[str]], int]) -> str:
    """The separator that splits most rows and, of those, gives the best header."""
    if reading.separator:
        return reading.separator
    block = next(blocks(file, reading.encoding, _SAMPLE_BYTES), None)
    text = block.data.decode().lstrip() if block else ""
    if stated := re.match(r'"?sep=([,;|\t])', text):
        return stated[1]
    if re.match(r"(GENESIS-)?Tab(elle|le): ?\d{5}-", text) and ";;" in text:
        return ";"
    if re.match(r"[^\n\t]{0,200}\\(TIME_PERIOD|time) *\t", text):  # Eurostat has commas as well.
        return "\t"
    samples: dict[str, list[list[str]]] = {}
    for separator in _SEPARATORS:
        samples[separator] = []
        with suppress(csv.Error):
            for _, cells in islice(_split(text, separator), 2 * limits.HEAD_ROWS):
                if sum(1 for cell in cells if cell.strip()) > 1:
                    samples[separator].append([_cell(c) for c in cells[: limits.COLUMNS]])
    for padding in "\t ":  # After each comma or semicolon, it only aligns the cells.
        samples[padding] = [r for r in samples[padding] if not r[0].endswith((",", ";"))]
    most = max(len(rows) for rows in samples.values())
    usual = [mark for mark, rows in samples.items() if len(rows) >= most / 4]
    scores = {}
    for rank, mark in enumerate(usual):
        # A title with commas, in a file with semicolons, is no header.
        rows = (r for r in samples[mark][:30] if not set(usual[:rank]) & set("".join(r)))
        scores[mark] = max(map(score, rows), default=0)
    if " " in scores and any(n > 1 for mark, n in scores.items() if mark != " "):
        del scores[" "]
    return max(scores, key=lambda mark: scores[mark] if scores[mark] > 1 else 0)


def between(file: Location, block: Block, separator: str, header: Line, notes: int) -> Block:
    """A block without the lines down to the header, and without the notes below the data."""
    data, first, count = block.data, block.first_line, block.lines
    if first <= header.number:
        skipped = min(count, header.number - first + 1 + sum(c.count("\n") for c in header.cells))
        data, first, count = data.split(b"\n", skipped)[-1], first + skipped, count - skipped
    if block.is_last and count:
        end = data.rsplit(b"\n", notes + 1)[-min(notes, count) - 1 : -1]
        start = first + count - len(end)
        if sum(line.count(b'"') for line in end) % 2:  # They begin inside a quoted cell.
            end, start = data.split(b"\n")[:-1], first
        last = block._replace(data=b"\n".join(end), first_line=start)
        rows = list(lines_of(file, last, separator))
        keep = first + count
        while rows and is_note(rows[-1].cells, len(header.cells)):
            keep = rows.pop().number
        if dropped := first + count - keep:
            data = data[: len(data) - sum(len(line) + 1 for line in end[-dropped:])]
            count -= dropped
    return block._replace(data=data, first_line=first, lines=count)


def tidy_columns(
    block: Block, separator: str, width: int, wanted: Sequence[int]
) -> list[pa.Array] | None:
    """The wanted columns, if each line is one row of the right width."""
    from pyarrow import csv as arrow_csv

    data = block.data
    padded = b" " in data or b"\xc2" in data or (separator != "\t" and b"\t" in data)
    if separator == " " or (b'"' in data and (b'="' in data or f'{separator} "'.encode() in data)):
        return None
    names = [str(position) for position in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(
                check_utf8=False,
                column_types=dict.fromkeys(names, pa.string()),
                null_values=[""],
                strings_can_be_null=True,
                include_columns=[names[position] for position in wanted],
            ),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != block.lines:
        return None
    columns = [c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for c in table.columns]
    return [trimmed(column) for column in columns] if padded else columns


def trimmed(column: pa.Array) -> pa.Array:
    """Text without its padding; null where nothing is left."""
    content = bytes(column.buffers()[2] or b"")
    if b" " in content or b"\t" in content or not content.isascii():
        column = pc.utf8_trim(column, _PADDING)
    empty = pc.equal(pc.binary_length(column), 0)
    return pc.if_else(empty, None, column) if empty.true_count else column
