"""How large a stored result would be in memory, found without unpacking it."""

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from mortality_assets.derivation.result_file import DamagedError

_BYTES_A_CELL = 8
#: As results are stored. Other packings and encodings can swell beyond what a footer admits.
_PACKINGS = {"UNCOMPRESSED", "SNAPPY"}
_ENCODINGS = {"PLAIN", "RLE", "RLE_DICTIONARY", "PLAIN_DICTIONARY"}


def cells_in(parquet: bytes, room: int) -> int:
    """Eight bytes of text count as a cell. Counting stops once there are more than ``room``."""
    try:
        metadata = pq.read_metadata(pa.BufferReader(parquet))
        cells = _stated_cells(metadata)
        if cells > room:
            return cells
        return cells + _text_bytes(parquet, metadata) // _BYTES_A_CELL
    except DamagedError:
        raise
    except (OSError, ValueError, pa.ArrowException):
        raise DamagedError("it is no stored result") from None


def _stated_cells(metadata: pq.FileMetaData) -> int:
    cells = 0
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        cells += max(group.total_byte_size // _BYTES_A_CELL, 0)
        for position in range(group.num_columns):
            column = group.column(position)
            if (
                column.compression not in _PACKINGS
                or not _ENCODINGS.issuperset(column.encodings)
                or column.physical_type == "FIXED_LEN_BYTE_ARRAY"
                or metadata.schema.column(position).max_repetition_level
            ):
                raise DamagedError("it is not stored as results are")
            cells += max(group.num_rows, column.num_values, 0)
    return cells


def _text_bytes(parquet: bytes, metadata: pq.FileMetaData) -> int:
    """A text that many rows repeat is stored once, so the footer does not tell their size."""
    texts = [column.path for column in metadata.schema if column.physical_type == "BYTE_ARRAY"]
    if not texts:
        return 0
    file = pq.ParquetFile(pa.BufferReader(parquet), read_dictionary=texts)
    return sum(
        pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0
        for column in file.read(texts, use_threads=False).columns
        for chunk in column.chunks
    )
